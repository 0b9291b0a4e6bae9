"""The web process: its start, and its pages with no controller behind them."""

import re
import socket

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from station.simulated.config import simulated_config, write_config
from web_ui.__main__ import main
from web_ui.access import LOGIN_COOKIE
from web_ui.app import create_app


@pytest.mark.parametrize(
    ("browser", "configured", "chosen", "shown"),
    [
        ("fr", None, None, "en"),
        ("fr, zh-TW;q=0.8, en;q=0.5", None, None, "zh-CN"),
        ("en", "zh", None, "zh-CN"),
        ("zh", "zh", "en", "en"),
    ],
)
def test_the_language_is_the_chosen_one_then_the_configs_then_the_browsers(
    tmp_path, browser, configured, chosen, shown
):
    config = simulated_config(tmp_path)
    web = create_app(replace(config, web=replace(config.web, language=configured))).test_client()
    if chosen:
        web.get(f"/language/{chosen}")
    assert f'<html lang="{shown}">' in web.get("/", headers={"Accept-Language": browser}).text


def test_with_no_controller_the_page_says_so(tmp_path):
    web = create_app(simulated_config(tmp_path)).test_client()
    for path in ("/", "/login", "/display"):
        response = web.get(path)
        assert (response.status_code, "does not answer" in response.text) == (503, True)
    web.set_cookie(LOGIN_COOKIE, "from before the restart")
    assert web.get(re.search(r'"(/static/.+?\.css)"', response.text)[1]).status_code == 200
    assert "event: down" in web.get("/events").text
    assert (
        "does not answer" in web.post("/stop", headers={"X-Requested-With": "form"}).json["error"]
    )


def test_a_port_in_use_or_a_missing_config_gets_one_line(tmp_path):
    path = tmp_path / "lane.toml"
    missing = CliRunner().invoke(main, ["--config", str(path)])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        write_config(simulated_config(tmp_path, port=taken.getsockname()[1]), path)
        busy = CliRunner().invoke(main, ["--config", str(path)])
    for result, cause in ((missing, "lane.toml"), (busy, "in use")):
        assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
        assert cause in result.stderr
