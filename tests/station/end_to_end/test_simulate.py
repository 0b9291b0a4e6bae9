"""`station simulate` as a process, with a controller in another."""

import socket
import subprocess
from queue import SimpleQueue

import pytest

from hw.instrument import InstrumentError
from station.api.commands import Stop
from station.api.state import Stage
from station.config import load_config
from station.simulated.config import simulated_config, write_config
from station.simulated.remote import Remote, RemotePlatform
from tests.station.end_to_end.processes import Operator, station
from tests.waiting import eventually


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("simulate")
    with station("simulate", home, "--dyno=direct") as process:
        assert "ready" in process.stdout.readline()
        yield home
    assert process.returncode == 0
    assert not (home / "simulator.sock").exists()
    assert not list((home / "ports").iterdir())


@pytest.fixture
def sim(home):
    with Remote(home / "simulator.sock") as remote:
        yield remote


@pytest.mark.parametrize("dyno", ["xincheng", "direct"])
def test_a_written_config_reads_back_the_same(tmp_path, dyno):
    config = simulated_config(tmp_path / '线 "1"', dyno=dyno)
    write_config(config, tmp_path / "lane.toml")
    assert load_config(tmp_path / "lane.toml") == config


def test_the_attendant_serves_a_controller_in_another_process(home, sim):
    with station("run", "--config", home / "lane.toml"):
        eventually((home / "control.sock").exists)
        operator = Operator(home)
        operator.until(lambda state: not state.equipment.locks)
        operator.start_test("gross")
        eventually(lambda: sim.truth().lift_position < 1)
        assert {"vehicle_present", "fan"} <= set(sim.truth().outputs)
        operator.send(Stop())
        operator.until(lambda state: state.stage is Stage.RESULT)
    assert "fan" in sim.truth().outputs


def test_pins_and_devices_work_across_the_socket(home, sim):
    platform, edges = RemotePlatform(home / "simulator.sock"), SimpleQueue()
    gpio = platform.gpio()
    gpio.setmode(gpio.BCM)
    gpio.setup(17, gpio.IN)
    gpio.add_event_detect(17, gpio.BOTH, callback=edges.put)
    sim.call("switch", "estop_pressed", True)
    assert (edges.get(timeout=30), gpio.input(17)) == (17, 1)
    gpio.remove_event_detect(17)
    sim.call("switch", "estop_pressed", False)

    pulses = platform.open_edges(0, 4)
    sim.call("hold", 25)
    eventually(lambda: pulses.read()[0])
    sim.call("hold", 0)
    sim.call("hold", None)
    with pytest.raises(OSError, match="Remote I/O"):
        platform.open_i2c(1).read_i2c_block_data(0x49, 0, 2)


@pytest.mark.parametrize(
    "call",
    [("fly",), ("_send", 1), ("switch", "fan", True), ("arrive", "tractor"), ("hold", "fast")],
)
def test_a_wrong_call_is_refused(sim, call):
    with pytest.raises(OSError, match=call[0]):
        sim.call(*call)
    assert sim.truth().speed_kmh == 0


@pytest.mark.parametrize("rubbish", [b"\xff\xfe\n", b"[1, 2]\n", b"x" * 5000])
def test_rubbish_ends_only_its_own_connection(home, sim, rubbish):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(home / "simulator.sock"))
        connection.sendall(rubbish)
        assert connection.recv(1) == b""
    assert sim.truth().speed_kmh == 0


def test_a_second_simulator_and_flags_that_would_be_ignored_are_refused(home, cli):
    assert "already runs" in cli("simulate", home).refusal
    assert "edit" in cli("simulate", home, "--dyno=xincheng").refusal


def test_without_a_simulator_the_error_says_to_start_one(tmp_path):
    with pytest.raises(InstrumentError, match="station simulate"):
        RemotePlatform(tmp_path / "simulator.sock")


def test_a_controller_whose_simulator_ends_says_so_in_a_line(tmp_path):
    with station("simulate", tmp_path, "--locked", "--unattended") as simulator:
        simulator.stdout.readline()
        with station("run", "--config", tmp_path / "lane.toml", stderr=subprocess.PIPE) as run:
            assert "ready" in run.stderr.readline()
            simulator.terminate()
            said = run.stderr.read()
            assert run.wait() == 2
    # Before it, the serial library may log a write to a port that has just gone.
    socket_path = tmp_path / "simulator.sock"
    assert said.splitlines()[-1] == f"station: the simulator at {socket_path} has stopped"
