"""`station check`."""

import asyncio
import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from hw.sim.clock import run_virtual
from station.lane.server import serving
from station.simulated.config import simulated_config
from station.simulated.station import running_station


def test_a_defect_fails_its_check_and_locks_its_tests(cli):
    found = cli("check", "Flow_Meter", "--sim", "--defect", "blocked-flow-meter", "--json").json
    (check,) = found["checks"]
    assert (found["passed"], check["check"], check["state"]) == (False, "flow-meter", "failed")
    flow = check["points"][0]
    assert (flow["reading"], flow["target"], flow["allowed"]) == (pytest.approx(84, abs=2), 120, 12)
    assert list(found["locks"]) == ["transient"]


def test_stored_checks_are_listed_and_verify(cli, tmp_path):
    before = cli("check", "--list", "--data-dir", tmp_path, "--json").json
    assert {"leak", "low-gas", "coast-down"} < set(before["due"])
    assert list(tmp_path.iterdir()) == []

    done = cli("check", "zero", "five-point", "low-gas", "--sim", "--data-dir", tmp_path)
    assert done.status == 0
    for line in ("Leak check: PASSED", "NO (High gas)", "Locked: asm, transient.", "SIMULATED"):
        assert line in done.out

    after = cli("check", "--list", "--data-dir", tmp_path, "--json").json
    assert set(before["due"]) - set(after["due"]) == {"warm-up", "leak", "low-gas"}
    listed = cli("check", "--list", "--data-dir", tmp_path).out
    assert "valid until" in listed and "DUE: never done" in listed
    other = cli("check", "--list", "--data-dir", tmp_path, "--programme", "gb18285-2005").out
    assert "due under new rules" in other
    assert cli("verify", "--data-dir", tmp_path).status == 0


def test_a_check_that_cannot_be_carried_out_exits_with_1(cli):
    outcome = cli("check", "start-of-day", "--sim", "--defect", "leak")
    assert outcome.status == 1
    assert "Low-gas check: NOT DONE\n  Leak check must pass first." in outcome.out


@pytest.mark.parametrize(
    ("args", "why"),
    [
        ((), "either --list, or a check"),
        (("leak", "--list"), "either --list, or a check"),
        (("leek", "--sim"), "no check 'leek': choose from"),
        (("leak", "start-of-day", "--sim"), "no other names"),
        (("leak", "--defect", "leak"), "--defect is for"),
        (("leak", "--programme", "motorcycle"), "--programme is for"),
        (("leak", "--sim", "--defect", "rust"), "rust"),
        (("leak", "--data-dir", "nowhere"), "No controller runs"),
        (("--list", "--data-dir", "nowhere"), "does not exist"),
    ],
)
def test_bad_input(cli, args, why):
    assert why in cli("check", *args).refusal


def test_the_terminal_puts_a_running_controllers_questions(cli, tmp_path, monkeypatch):
    async def main():
        async with running_station(simulated_config(tmp_path), checked=False) as station:
            weather = station.lane.weather
            lines = ("x", 250, 50, 100, *vars(weather).values())
            typed = "".join(f"{line}\n" for line in lines)
            monkeypatch.setattr("sys.stdin", io.StringIO(typed))
            async with serving(station.controller):
                with ThreadPoolExecutor() as threads:

                    async def run(*args):
                        command = ("check", *args, "--data-dir", tmp_path)
                        return await asyncio.wrap_future(threads.submit(cli, *command))

                    answered = await run("weather")
                    unanswered = await run("flow-meter")  # Standard input has ended.
                    await station.until(lambda state: state.stage == "ready")
                    return answered, unanswered, await run("--list", "--json")

    answered, unanswered, listed = run_virtual(main(), speed=20)
    assert (answered.status, unanswered.status) == (0, 130)
    assert "enter a number from -40 to 60" in answered.err
    assert "Weather sensors: PASSED" in answered.out
    assert "weather" not in listed.json["due"] and "flow-meter" in listed.json["due"]
