"""`python -m tests.wheel [REQUIREMENT]`: does the product work as a user would install it?

It builds the sdist, and from that the wheel, into dist/. It installs the wheel, or REQUIREMENT
(git+file:///path/to/clone), in a new environment outside the checkout, and tries it there.
"""

import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("procedures", "hw", "station", "web_ui")


def build():
    dist = CHECKOUT / "dist"
    shutil.rmtree(dist, ignore_errors=True)
    command = [sys.executable, "-m", "build", "--outdir", dist, CHECKOUT]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout[-3000:] + built.stderr[-3000:]
    (wheel,) = dist.glob("*.whl")
    return wheel


def check_contents(wheel):
    """Templates, programmes, examples and translations: every file of a package must ship."""
    ours = {
        path.relative_to(CHECKOUT).as_posix()
        for package in PACKAGES
        for path in (CHECKOUT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == ours, f"missing: {ours - shipped}, stray: {shipped - ours}"


def main(requirement=None):
    if requirement is None:
        requirement = build()
        check_contents(requirement)
    with tempfile.TemporaryDirectory(prefix="wheel-") as scratch:
        venv.create(Path(scratch, "venv"), symlinks=True)
        python = Path(scratch, "venv/bin/python")
        pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
        subprocess.run([*pip, "install", "-qq", "--no-compile", requirement], check=True)
        # -I keeps the checkout, and the script's own folder, off the path.
        script = Path(__file__).with_name("installed.py")
        subprocess.run([python, "-I", script], cwd=scratch, check=True)
    print(f"{requirement} installs and works.")


main(*sys.argv[1:])
