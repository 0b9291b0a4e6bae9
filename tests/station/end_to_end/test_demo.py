"""`station demo` as a process. The browser tests of `tests/web_ui` use its page."""

import os
import re
import signal
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from procedures.messages import BadInput
from station.api.commands import Acknowledge, Begin, Finish, Simulate
from station.api.state import Phase, Stage
from station.records.journal import Journal
from station.records.reader import Reader
from station.simulated.papers import PAPERS
from tests.station.end_to_end.processes import Operator, station
from tests.waiting import eventually


@dataclass
class Demo:
    pid: int
    url: str
    data_dir: Path

    @classmethod
    def once_ready(cls, process):
        said = "".join(process.stdout.readline() for _ in range(3))
        url, data_dir = re.search(r"(http://\S+).*Records: (\S+)", said, re.DOTALL).groups()
        return cls(process.pid, url, Path(data_dir))

    def web_pid(self):
        return int(Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text() or 0)

    def page(self):
        try:
            with build_opener(ProxyHandler({})).open(self.url, timeout=30) as reply:
                return reply.read().decode()
        except OSError:
            return None


@pytest.fixture(scope="module")
def demo():
    with station("demo", "--port=0", "--speed=30") as process:
        running = Demo.once_ready(process)
        yield running
    assert (process.returncode, running.data_dir.exists(), running.page()) == (0, False, None)


def test_it_serves_the_page_and_reads_pseudo_terminals(demo):
    assert "1111" in demo.page()
    opened = [link.resolve() for link in Path(f"/proc/{demo.pid}/fd").iterdir()]
    ports = [port.resolve() for port in (demo.data_dir / "ports").iterdir()]
    assert [port.parent for port in ports] == [Path("/dev/pts")] * 4
    assert all(opened.count(port) == 2 for port in ports)  # by the simulator, and by pyserial


def test_killing_the_web_process_in_mid_test_changes_nothing(demo):
    operator = Operator(demo.data_dir)
    operator.start_test("gross", simulated_car="marginal")
    operator.until(lambda state: state.phase is Phase.DRIVE)
    killed = demo.web_pid()
    os.kill(killed, signal.SIGKILL)
    assert operator.client.state().stage is Stage.TEST

    seq = operator.until(lambda state: state.stage is Stage.RESULT).visit.seq
    operator.step(Finish)
    with Reader.open(demo.data_dir) as reader:
        inspection = reader.record(seq).inspection
    assert (inspection.reason, inspection.result.modes[0].window) == ("within_limits", (81, 90))
    assert not any(sample.held for sample in inspection.samples)
    assert eventually(demo.page)
    assert demo.web_pid() != killed


def test_an_emergency_stop_outside_a_test_lets_go_by_itself(demo):
    operator = Operator(demo.data_dir)
    operator.send(Simulate(fault="estop"))
    operator.until(lambda state: state.trip)

    def acknowledged():
        try:
            operator.send(Acknowledge())
        except BadInput:
            return False
        return operator.client.state().trip is None

    assert eventually(acknowledged)


def test_its_controls_refuse_what_the_simulator_lacks(demo):
    operator = Operator(demo.data_dir)
    state = operator.client.state()
    assert "motorcycle" not in state.simulation.cars
    for command, named in (
        (Simulate(speed=0), "speeds"),
        (Simulate(fault="flood"), "flood"),
        (Simulate(fault="stall"), "running test"),
        (Begin(state.step, *PAPERS["clean"], "tractor"), "tractor"),
    ):
        with pytest.raises(BadInput, match=named):
            operator.send(command)


def test_a_locked_demo_has_its_checks_due_and_takes_its_web_process_with_it(tmp_path):
    with station("demo", "--port=0", "--locked", "--data-dir", tmp_path) as process:
        locked = Demo.once_ready(process)
        assert Operator(tmp_path).client.state().equipment.locks
        process.kill()
    eventually(lambda: locked.page() is None)


@pytest.fixture
def own_signals():
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


def test_a_port_in_use_and_a_real_lanes_directory_are_refused(cli, tmp_path, own_signals):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in cli("demo", "--port", taken.getsockname()[1]).refusal
    Journal.open(tmp_path, simulated=False).close()
    assert "real" in cli("demo", "--port=0", "--data-dir", tmp_path).refusal
    assert not (tmp_path / "demo.toml").exists()
