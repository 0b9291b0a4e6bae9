"""What format 1 stored still opens whole, and verifies. The files in 1/ are never made again.

They are a simulated lane's. The keys in its backup and in the regulator's database were made for
this test, and guard nothing.
"""

import shutil
from pathlib import Path

import pytest

from hw.sim.clock import run_virtual
from station.api.commands import LogIn
from station.records.reader import Reader
from station.simulated.config import simulated_config
from station.simulated.station import running_station

# What was done on that lane, oldest first.
INSPECTIONS = [
    ("京AS0001", "asm", "fail", "visual_defect"),
    ("京AS0001", "asm", "pass", "fast_pass"),
    ("京AS0033", "asm", "fail", "over_limit"),  # its plate was corrected
    ("京AS0001", "transient", "pass", "within_limits"),
    ("京AS0007", "idle", "pass", "within_limits"),
    ("京AS0005", "asm", "fail", "obd_lamp_on"),
    ("京AS0002", "asm", "invalid", "stall"),
    ("京AS0002", "asm", "aborted", "estop"),
    ("京AS0004", "asm", "fail", "fast_fail"),  # after a restore, and all checks anew
]


@pytest.fixture
def stored(tmp_path):
    """A copy, since SQLite leaves files beside a database that it opens."""
    return shutil.copytree(Path(__file__).parent / "1", tmp_path / "1")


def test_the_data_directory_verifies_and_lists_all_that_it_holds(cli, stored):
    verified = cli("verify", "--data-dir", stored / "lane", "--json").json
    assert (verified["ok"], verified["inspections"], verified["not_checked"]) == (True, 9, [])
    rows = cli("records", "list", "--data-dir", stored / "lane", "--json").json[::-1]
    assert [(r["plate"], r["procedure"], r["verdict"], r["reason"]) for r in rows] == INSPECTIONS
    assert (rows[1]["retest_of"], rows[1]["signed_by"]) == (rows[0]["seq"], "supervisor")


def test_each_trace_is_exported_and_judged_as_it_was(cli, stored):
    lane, trace, programme = stored / "lane", stored / "trace.csv", stored / "programme.toml"
    with Reader.open(lane) as reader:
        records = [reader.record(row.seq) for row in reader.search()]
    tested = [record for record in records if record.inspection.result]
    assert len(tested) == 7
    for record in tested:
        result = record.inspection.result
        export = ("-o", trace, "--programme-file", programme, "--data-dir", lane)
        assert cli("records", "export", record.seq, *export).status == 0
        rules = ("--procedure", result.procedure, "--programme", programme)
        judged = cli("judge", trace, *rules, "--json").json
        assert (judged["verdict"], judged["reason"]) == (result.verdict, result.reason)


def test_the_export_and_the_report_code_verify_with_the_public_key(cli, stored):
    identity = ("--identity", stored / "lane" / "identity.json")
    code = (stored / "report-code.txt").read_text(encoding="utf-8").strip()
    assert cli("verify", stored / "journal.gz", *identity, "--json").json["inspections"] == 9
    assert cli("verify", "--code", code, *identity).status == 0
    assert cli("verify", "--code", code.replace("pass", "fail"), *identity).status == 1


def test_the_backup_is_restored_and_the_lane_goes_on_from_it(cli, stored):
    lane = stored / "restored"

    async def go_on():
        async with running_station(simulated_config(lane)) as station:
            assert await station.send(LogIn("operator", "1111"), None)
            await station.inspect("clean")

    assert cli("restore", stored / "backup.zip", "--data-dir", lane).status == 0
    run_virtual(go_on())
    assert cli("verify", "--data-dir", lane, "--json").json["inspections"] == 10


def test_the_regulator_opens_its_database_and_knows_the_export(cli, stored):
    database = ("--db", stored / "regulator.db")
    again = cli("regulator", "import", stored / "journal.gz", *database, "--accept-simulated")
    assert again.status == 0
    (lane,) = cli("regulator", "status", *database, "--json").json["lanes"]
    assert (lane["inspections"], lane["verdicts"]["pass"], lane["flag_counts"]) == (
        9,
        3,
        {"restored": 1},
    )
