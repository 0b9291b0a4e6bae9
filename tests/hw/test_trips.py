import asyncio

import pytest

from hw.machinery import Demand, Trip, Tripped
from hw.readings import RollerReading
from hw.safety import Safety
from hw.sim.gpio import SimGpio
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings
from procedures.results import Abort
from tests.hw.scripted import running, until
from tests.hw.workshop import Workshop, both_dynos, virtual, workshop

LOAD = Demand(force_n=1500)
FAULTS = {
    "emergency stop": (Trip.ESTOP, lambda shop: shop.panel.set("estop_pressed", True)),
    "overspeed": (Trip.OVERSPEED, lambda shop: shop.rollers.hold(100.5)),
    "overload": (Trip.OVERLOAD, lambda shop: setattr(shop.rollers, "weights_n", 4000)),
    "no pulses": (Trip.SPEED_SENSOR, lambda shop: setattr(shop.rollers, "speed_sensor_scale", 0)),
    "cable pulled": (Trip.DYNO_SILENT, lambda shop: shop.silence_dyno()),
    "load cell": (Trip.DYNO_SILENT, lambda shop: setattr(shop.rollers, "load_cell_stuck_n", 0)),
    "stalled loop": (Trip.CONTROL_STALLED, lambda shop: shop.stall(0.31)),
}


async def under_load(shop):
    shop.panel.set("vehicle_present", True)
    shop.machinery.set_fan(True)
    shop.rollers.hold(40)
    await shop.load(LOAD, 3)
    assert shop.rollers.brake_n > 1300


def test_every_trip_can_abort_a_test():
    assert {trip.value for trip in Trip} <= {abort.value for abort in Abort}


@both_dynos
@pytest.mark.parametrize("fault", FAULTS)
@virtual
async def test_a_fault_trips_releases_and_leaves_fan_and_lift(dyno, fault):
    trip, cause = FAULTS[fault]
    async with workshop(dyno) as shop:
        await under_load(shop)
        waiting = asyncio.create_task(shop.machinery.wait_stopped())
        cause(shop)
        await shop.load(LOAD, 4)
        assert shop.machinery.trip is trip
        assert shop.released
        assert (shop.panel.is_on("fan"), shop.panel.is_on("fault_lamp")) == (True, True)
        assert shop.lift.position == 0
        with pytest.raises(Tripped, match=trip.value):
            await waiting
        with pytest.raises(Tripped):
            await shop.machinery.raise_lift()


@both_dynos
@virtual
async def test_a_trip_latches_and_nothing_resumes_by_itself(dyno):
    async with workshop(dyno) as shop:
        await under_load(shop)
        shop.panel.set("estop_pressed", True)
        await asyncio.sleep(0.001)  # less than a tick: the edge itself is enough
        assert shop.rollers.duty == 0
        assert not shop.machinery.acknowledge()
        shop.panel.set("estop_pressed", False)
        await shop.load(LOAD, 2)
        assert (shop.machinery.trip, shop.released) == (Trip.ESTOP, True)
        assert shop.machinery.acknowledge()
        await asyncio.sleep(1)
        assert shop.released
        await under_load(shop)


@pytest.mark.parametrize("error", [RuntimeError, Exception], ids=["RPi.GPIO", "lgpio"])
@virtual
async def test_the_stop_is_polled_where_edges_cannot_be_detected(monkeypatch, error):
    def broken(*_, **__):
        raise error("Failed to add edge detection")

    monkeypatch.setattr(SimGpio, "add_event_detect", broken)
    async with workshop("direct") as shop:
        await under_load(shop)
        shop.panel.set("estop_pressed", True)
        await asyncio.sleep(0.0101)
        assert (shop.machinery.trip, shop.rollers.duty) == (Trip.ESTOP, 0)


@virtual
async def test_a_board_that_kept_its_load_is_released_when_its_cable_is_back():
    async with workshop("xincheng") as shop:
        await under_load(shop)
        shop.silence_dyno()
        await shop.load(LOAD, 4)
        assert (shop.lane.board.mode, shop.released) == (b"BF", True)
        shop.silence_dyno(False)
        await until(lambda: shop.lane.board.mode == b"II", within_s=1)


@both_dynos
@virtual
async def test_what_is_no_danger_does_not_trip(dyno):
    async with workshop(dyno) as shop:
        shop.stall(5)
        shop.rollers.weights_n = 4500
        await asyncio.sleep(2)
        shop.rollers.weights_n = 0
        shop.silence_dyno()
        await asyncio.sleep(10)
        shop.silence_dyno(False)
        await asyncio.sleep(2)
        await under_load(shop)
        if cable := shop.lane.cables.get("dyno"):
            cable.disturb(1.0)
        await shop.load(LOAD, 2)
        shop.rollers.hold(None)
        shop.rollers.set_traction(-9000)  # a panic stop, on top of the brake
        await shop.load(LOAD, 3)
        assert (shop.rollers.speed_kmh, shop.machinery.trip) == (0, None)


@both_dynos
@pytest.mark.parametrize("crash", [False, True])
@virtual
async def test_it_ends_in_the_safe_state(dyno, crash):
    with SimLane(sim_settings(dyno=dyno)) as lane:
        shop = Workshop(lane)
        task = asyncio.create_task(shop.machinery.run())
        await asyncio.sleep(0.5)
        await under_load(shop)
        with shop.machinery.readings.listening(lambda _: 1 / (not crash)):
            await asyncio.sleep(0.1)
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled() != crash
        assert not crash or task.exception()
        assert (lane.rollers.duty, lane.panel.is_on("fan"), lane.lift.position) == (0, True, 1)


@both_dynos
@virtual
async def test_it_begins_in_the_safe_state(dyno):
    with SimLane(sim_settings(dyno=dyno)) as lane:
        lane.panel.set("vehicle_present", True)
        lane.rollers.set_duty(0.8)
        if lane.board:
            lane.board.mode = b"BF"
        async with running(Workshop(lane).machinery):
            await asyncio.sleep(0.1)
            assert (lane.rollers.duty, lane.panel.is_on("fan"), lane.lift.position) == (0, True, 1)
            lane.panel.set("vehicle_present", False)
            await asyncio.sleep(0.1)
            assert not lane.panel.is_on("fan")


@pytest.mark.parametrize("ticks", [0, 1], ids=["at one level", "at the other"])
@virtual
async def test_neither_a_trip_nor_a_restart_gives_the_relay_a_last_edge(ticks):
    async with workshop("xincheng") as shop:
        await under_load(shop)
        await asyncio.sleep(ticks / 100)
        shop.silence_dyno()
        shop.stall(2)
        await asyncio.sleep(0.1)
        assert (shop.lane.board.mode, shop.released) == (b"BF", True)
        Workshop(shop.lane).machinery.open()
        assert shop.released


def after(*stretches):
    """Each stretch is seconds, speed and force, read at 100 Hz."""
    safety, ticks = Safety(100, 3800, 0.3), 0
    for seconds, speed_kmh, brake_n in stretches:
        for _ in range(round(seconds * 100)):
            ticks += 1
            if speed_kmh is not None:
                safety.observe(RollerReading(ticks / 100, speed_kmh, brake_n, 0), powered=False)
            safety.check(ticks / 100, estop=False, active=False, motor=False)
    return safety.trip, safety.at_rest(ticks / 100)


@pytest.mark.parametrize(
    ("stretches", "trip", "at_rest"),
    [
        ([(1, 100, 3800)], None, False),
        ([(1, 100.01, 0)], Trip.OVERSPEED, False),
        ([(1, 40, 0), (0.09, 40, 3801), (1, 40, 0)], None, False),
        ([(1, 40, 0), (0.11, 40, 3801)], Trip.OVERLOAD, False),
        ([(1, 0.5, 0), (2.98, 0.49, 0)], None, False),
        ([(1, 0.5, 0), (3.02, 0.49, 0)], None, True),
        ([(5, 0.5, 0)], None, False),
        ([(5, 0, 0), (0.31, None, 0)], None, False),
        ([(5, 0, 0), (0.31, None, 0), (2.9, 0, 0)], None, False),
        ([(1, 20, 0), (0.32, None, 0)], Trip.DYNO_SILENT, False),
        ([(1, 4.6, 0), (9, 0, 0)], Trip.SPEED_SENSOR, False),
        ([(0.01, 20 - 2 * n, 0) for n in range(10)] + [(9, 0, 0)], Trip.SPEED_SENSOR, False),
        ([(0.01, 20 - n / 2, 0) for n in range(40)] + [(9, 0, 0)], None, True),
    ],
)
def test_each_rule_at_its_boundary(stretches, trip, at_rest):
    assert after(*stretches) == (trip, at_rest)
