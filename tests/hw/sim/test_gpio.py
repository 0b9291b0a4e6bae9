"""What is refused here is refused in the source of RPi.GPIO 0.7.1, of rpi-lgpio 0.6, or both."""

import asyncio

import pytest

from hw.sim.gpio import SimGpio as G
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings
from tests.hw.sim.terminal import virtual

ESTOP, START, HEARTBEAT, FAN, FREE = 17, 22, 24, 25, 5


def ready(lane):
    gpio = lane.platform.gpio()
    gpio.setmode(G.BCM)
    gpio.setup(ESTOP, G.IN)
    gpio.setup(FAN, G.OUT, initial=0)
    return gpio


@pytest.mark.parametrize(
    ("error", "misuse"),
    [
        (ValueError, lambda g: g.setmode(G.BOARD)),
        (ValueError, lambda g: g.setup(54, G.IN)),
        (ValueError, lambda g: g.setup("5", G.IN)),
        (ValueError, lambda g: g.setup(FREE, 2)),
        (ValueError, lambda g: g.setup(FREE, G.OUT, pull_up_down=G.PUD_UP)),
        (ValueError, lambda g: g.setup(FREE, G.IN, initial=0)),
        (ValueError, lambda g: g.setup(FREE, G.IN, pull_up_down=1)),
        (RuntimeError, lambda g: g.input(FREE)),
        (RuntimeError, lambda g: g.output(FREE, 1)),
        (RuntimeError, lambda g: g.output(ESTOP, 1)),
        (ValueError, lambda g: g.output(FAN, 0.5)),
        (RuntimeError, lambda g: g.add_event_detect(FAN, G.BOTH)),
        (ValueError, lambda g: g.add_event_detect(ESTOP, 1)),
        (TypeError, lambda g: g.add_event_detect(ESTOP, G.BOTH, callback=1)),
        (RuntimeError, lambda g: [g.add_event_detect(ESTOP, G.BOTH) for _ in range(2)]),
    ],
)
@virtual
async def test_it_raises_where_the_real_module_does(error, misuse):
    gpio = ready(SimLane(sim_settings()))
    with pytest.raises(error):
        misuse(gpio)


@virtual
async def test_nothing_works_before_the_numbering_is_chosen():
    with pytest.raises(RuntimeError, match="numbering mode"):
        SimLane(sim_settings()).platform.gpio().setup(FREE, G.IN)


@virtual
async def test_switches_read_at_their_polarity_and_a_free_pin_as_it_is_pulled():
    lane = SimLane(sim_settings())
    gpio = ready(lane)
    gpio.setup(START, G.IN, pull_up_down=G.PUD_DOWN)
    gpio.setup(FREE, G.IN, pull_up_down=G.PUD_UP)
    assert [gpio.input(pin) for pin in (ESTOP, START, FREE)] == [0, 1, 1]
    lane.panel.press_start()
    assert gpio.input(START) == 0
    await asyncio.sleep(0.4)
    assert gpio.input(START) == 1


@pytest.mark.parametrize(("edge", "calls"), [(G.RISING, 2), (G.FALLING, 1), (G.BOTH, 3)])
@virtual
async def test_edges_call_back(edge, calls):
    lane, seen = SimLane(sim_settings()), []
    gpio = ready(lane)
    gpio.add_event_detect(ESTOP, edge, callback=seen.append)
    for pressed in (True, True, False, True):
        lane.panel.set("estop_pressed", pressed)
    gpio.remove_event_detect(ESTOP)
    lane.panel.set("estop_pressed", False)
    assert seen == [ESTOP] * calls


@virtual
async def test_outputs_outlive_their_process_and_a_steady_heartbeat_is_none():
    lane = SimLane(sim_settings())
    gpio = ready(lane)
    gpio.setup(HEARTBEAT, G.OUT, initial=0)
    assert not lane.rollers.relay_closed
    gpio.output(FAN, 1)
    gpio.output(HEARTBEAT, 1)
    assert lane.rollers.relay_closed
    await asyncio.sleep(0.4)
    gpio.output(HEARTBEAT, 1)
    lane.platform.gpio()
    await asyncio.sleep(0.2)
    assert (lane.panel.is_on("fan"), lane.rollers.relay_closed) == (True, False)
