"""A throw-away PostgreSQL server, on a Unix socket of its own."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path


def find_programs():
    """The directory of `initdb`, which Debian keeps off the path."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = debian[-1] if debian else shutil.which("initdb")
    return Path(found).parent if found else None


@contextmanager
def running_server(programs):
    """Yields a function from a database's name to its URL."""
    with tempfile.TemporaryDirectory(prefix="pg-") as home:
        options = {"cwd": home, "env": {"LC_ALL": "C"}}
        if os.geteuid() == 0:  # which PostgreSQL refuses to run as
            nobody = pwd.getpwnam("nobody")
            os.chown(home, nobody.pw_uid, nobody.pw_gid)
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        initdb = [programs / "initdb", "--no-sync", "-A", "trust", "-E", "UTF8", "-U", "tester"]
        subprocess.run([*initdb, "data"], check=True, stdout=subprocess.DEVNULL, **options)
        settings = ["listen_addresses=", "fsync=off", "log_min_error_statement=panic"]
        command = [programs / "postgres", "-D", "data", "-k", home, *(f"-c{s}" for s in settings)]
        log = Path(home) / "log"
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as server:
            said = ""
            while "ready to accept connections" not in said:
                line = server.stderr.readline()
                assert line, f"PostgreSQL did not start: {said}"
                said += line
            # Something must go on reading, or the server would block on its log.
            with log.open("w") as file, subprocess.Popen("cat", stdin=server.stderr, stdout=file):
                try:
                    yield lambda name: f"postgresql://tester@/{name}?host={home}"
                finally:
                    server.send_signal(signal.SIGINT)
