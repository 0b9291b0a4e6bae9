"""Tries an installed product. It runs in that environment, with no development packages."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import station
import web_ui
from procedures.programme import BUILTIN

STATION = Path(sys.executable).with_name("station")
PAGES = ("/", "/display", "/menu", "/plate", "/history", "/history/day", "/checks/", "/accounts")
PATIENCE_S = 120


def run(*args):
    return subprocess.check_output([STATION, *args], text=True, timeout=PATIENCE_S)


def try_commands():
    result = json.loads(run("test", "asm", "--sim=clean", "--seed=1", "--data-dir=data", "--json"))
    assert (result["verdict"], result["reason"]) == ("pass", "fast_pass"), result
    run("verify", "--data-dir=data")
    assert "benchmark" in run("--help")  # which imports every command
    for name in BUILTIN:
        run("programme", "show", name)


def try_pages(url):
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())

    def get(path, **form):
        with browser.open(url + path, urlencode(form).encode() or None, PATIENCE_S) as reply:
            assert form or path == "/login" or "/login" not in reply.url, f"{path}: not logged in"
            return reply.read()

    token = re.search(rb'name="csrf_token"[^>]* value="([^"]+)"', get("/login"))[1]
    get("/login", csrf_token=token, name="supervisor", pin="2222")
    report = re.search(rb'"(/reports/\d+)', get("/history"))[1].decode()
    pages = b"".join(get(path) for path in (*PAGES, report, f"{report}/print"))
    linked = set(re.findall(r'"(/static/[^"#]+)', pages.decode()))
    assert {".css", ".js", ".svg"} <= {Path(path).suffix for path in linked}, linked
    assert all(map(get, linked))
    get("/language/zh")
    assert "检验" in get("/").decode()
    pdf = get(f"{report}/report.pdf")
    assert pdf.startswith(b"%PDF") and b"WenQuanYi" in pdf


def try_demo():
    command = [STATION, "demo", "--port=0", "--data-dir=data"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            try_pages(demo.stdout.readline().split()[-1])
        finally:
            demo.terminate()
    assert demo.returncode == 0


if __name__ == "__main__":
    os.environ.pop("PYTHONPATH", None)
    for package in (station, web_ui):
        assert Path(package.__file__).is_relative_to(sys.prefix), package.__file__
    try_commands()
    try_demo()
