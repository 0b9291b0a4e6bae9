import os
import secrets

import pytest

from station.regulator.sql import Sql
from station.regulator.store import Store
from tests.station.records.lanes import Lane
from tests.station.regulator.office import Office
from tests.station.regulator.postgres import find_programs, running_server


@pytest.fixture(scope="session")
def postgres():
    programs = find_programs()
    if programs is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("PostgreSQL is not installed: `make test` installs it")
    with running_server(programs) as url_of:
        admin = Sql(url_of("postgres"), create=False)
        yield admin, url_of
        admin.close()


@pytest.fixture
def db(request, tmp_path):
    """An empty database's address: SQLite's, or under `on_both` each kind's in turn."""
    if getattr(request, "param", "sqlite") == "sqlite":
        yield str(tmp_path / "regulator.db")
        return
    admin, url_of = request.getfixturevalue("postgres")
    name = f"test_{secrets.token_hex(4)}"
    admin.rows(f"CREATE DATABASE {name}")
    yield url_of(name)
    admin.rows(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def office(db):
    with Store(db) as store:
        yield Office(store, db)


@pytest.fixture
def lane(tmp_path, office):
    """An enrolled lane that has sent nothing yet."""
    lane = Lane.make(tmp_path / "lane")
    office.enrol(lane.dir)
    return lane
