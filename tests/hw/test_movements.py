import asyncio

import pytest
from pytest import approx

from hw.instrument import InstrumentError
from hw.machinery import Demand, Trip, Tripped, Waiting
from tests.hw.scripted import until
from tests.hw.workshop import both_dynos, virtual, workshop

both_kinds = pytest.mark.parametrize("kind", ["car", "motorcycle"])


@both_dynos
@virtual
async def test_the_lift_moves_only_at_a_new_press(dyno):
    async with workshop(dyno, lift_down=False) as shop:
        assert shop.machinery.lift_up is None
        shop.panel.set("start_pressed", True)  # wedged
        lowering = asyncio.create_task(shop.machinery.lower_lift())
        await asyncio.sleep(5)
        shop.panel.set("start_pressed", False)
        await asyncio.sleep(1)
        shop.panel.set("start_pressed", True)  # a spike
        await asyncio.sleep(0.04)
        shop.panel.set("start_pressed", False)
        await asyncio.sleep(1)
        assert shop.lift.position == 1
        await shop.press()
        assert shop.panel.is_on("buzzer")
        await lowering
        assert (shop.lift.position, shop.machinery.lift_up) == (0, False)
        await shop.machinery.lower_lift()


@both_dynos
@both_kinds
@virtual
async def test_the_lift_rises_once_the_rollers_have_stood_for_3_s(dyno, kind):
    async with workshop(dyno, kind=kind) as shop:
        shop.rollers.hold(6)
        await asyncio.sleep(0.2)
        shop.rollers.hold(None)
        raising = asyncio.create_task(shop.machinery.raise_lift())
        while shop.rollers.speed_kmh > 0.6:
            shop.panel.press_start()
            await asyncio.sleep(0.5)
        await asyncio.sleep(2.5)
        assert (shop.machinery.waiting_for, shop.lift.position) == (Waiting.ROLLERS_STOPPED, 0)
        await shop.press()
        await raising
        assert (shop.lift.position, shop.machinery.lift_up) == (1, True)
        assert shop.rollers.duty == 0


@both_dynos
@virtual
async def test_after_a_loss_of_pulses_the_sensor_must_prove_itself(dyno):
    async with workshop(dyno) as shop:
        shop.rollers.hold(20)
        await asyncio.sleep(1)
        shop.rollers.speed_sensor_scale = 0
        await until(lambda: shop.machinery.trip is Trip.SPEED_SENSOR, within_s=0.3)
        assert shop.machinery.acknowledge()
        raising = asyncio.create_task(shop.machinery.raise_lift())
        await asyncio.sleep(20)
        assert shop.machinery.waiting_for is Waiting.SPEED_PROOF
        shop.rollers.speed_sensor_scale = 1
        shop.rollers.hold(None)
        shop.rollers.set_traction(-1000)
        await shop.pressed(raising)
        assert shop.lift.position == 1


@both_dynos
@both_kinds
@pytest.mark.parametrize("speed_kmh", [0.7, 5, 60])
@virtual
async def test_a_sensor_that_died_at_rest_is_found_out_by_the_brake(dyno, kind, speed_kmh):
    async with workshop(dyno, kind=kind) as shop:
        shop.rollers.fade = 0.8
        shop.rollers.speed_sensor_scale = 0
        shop.rollers.hold(speed_kmh)
        with pytest.raises(Tripped, match="speed_sensor"):
            await shop.pressed(shop.machinery.raise_lift())
        assert shop.lift.position == 0


@both_dynos
@pytest.mark.parametrize("sensor", [1, 0])
@virtual
async def test_the_lift_goes_back_if_the_driver_pulls_away(dyno, sensor):
    async with workshop(dyno) as shop:
        shop.rollers.speed_sensor_scale = sensor
        raising = asyncio.create_task(shop.machinery.raise_lift())
        await shop.press()
        await until(lambda: shop.lift.rising)
        shop.rollers.set_traction(1500)
        await until(lambda: not shop.lift.rising, within_s=0.3)
        await asyncio.sleep(4)
        assert (shop.lift.position, shop.machinery.lift_up, raising.done()) == (0, False, False)
        raising.cancel()


@pytest.mark.parametrize("how", ["cancel", "trip"])
@virtual
async def test_the_direct_drives_lift_stops_where_it_is(how):
    async with workshop("direct") as shop:
        raising = asyncio.create_task(shop.machinery.raise_lift())
        await shop.press()
        await until(lambda: shop.lift.position > 0.5)
        raising.cancel() if how == "cancel" else shop.panel.set("estop_pressed", True)
        await asyncio.gather(raising, asyncio.sleep(5), return_exceptions=True)
        assert (shop.lift.position, shop.machinery.lift_up) == (approx(0.5, abs=0.02), None)


@both_dynos
@virtual
async def test_the_lift_waits_for_a_silent_dynamometer(dyno):
    async with workshop(dyno) as shop:
        shop.silence_dyno()
        raising = asyncio.create_task(shop.machinery.raise_lift())
        await asyncio.sleep(10)
        assert shop.machinery.waiting_for is Waiting.DYNO
        shop.silence_dyno(False)
        await shop.pressed(raising)


@virtual
async def test_the_lift_of_a_board_that_does_not_hear_is_not_believed_down():
    async with workshop("xincheng", lift_down=False) as shop:
        shop.lane.cables["dyno"].instrument = lambda _: None
        with pytest.raises(Tripped, match="dyno_silent"):
            await shop.pressed(shop.machinery.lower_lift())
        assert (shop.lift.position, shop.machinery.lift_up) == (1, None)


@both_dynos
@virtual
async def test_the_motor_needs_the_lift_down_no_vehicle_and_closed_guards(dyno):
    async with workshop(dyno, lift_down=False) as shop:
        machinery = shop.machinery
        with pytest.raises(InstrumentError, match="lift down"):
            await machinery.spin_up(30)
        with pytest.raises(InstrumentError, match="trip_speed_kmh"):
            await machinery.spin_up(95)
        await shop.pressed(machinery.lower_lift())
        spinning = asyncio.create_task(machinery.spin_up(50))
        for switch, unsafe, waiting in (
            ("vehicle_present", True, Waiting.NO_VEHICLE),
            ("guard_closed", False, Waiting.GUARD_CLOSED),
        ):
            await shop.press()
            await until(lambda: shop.rollers.motor_running)
            await asyncio.sleep(2)
            shop.panel.set(switch, unsafe)
            await asyncio.sleep(0.011)
            assert (shop.rollers.motor_running, machinery.waiting_for) == (False, waiting)
            shop.panel.set(switch, not unsafe)
            await asyncio.sleep(3)
            assert not shop.rollers.motor_running
        await shop.pressed(spinning)
        assert shop.rollers.speed_kmh == approx(50, abs=0.5)
        assert not shop.rollers.motor_running


@both_dynos
@virtual
async def test_one_press_serves_a_series_of_runs_until_the_rollers_stop(dyno):
    async with workshop(dyno) as shop:
        await shop.pressed(shop.machinery.spin_up(20))
        await asyncio.sleep(5)
        await asyncio.wait_for(shop.machinery.spin_up(25), 10)
        await shop.load(Demand(force_n=2000), 4)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(shop.machinery.spin_up(25), 10)
        assert not shop.rollers.motor_running


@both_dynos
@virtual
async def test_a_motor_that_gives_no_pulses_trips(dyno):
    async with workshop(dyno) as shop:
        shop.rollers.speed_sensor_scale = 0
        with pytest.raises(Tripped, match="speed_sensor"):
            await shop.pressed(shop.machinery.spin_up(50))
        assert (shop.rollers.motor_running, shop.rollers.speed_kmh < 20) == (False, True)


@virtual
async def test_a_speed_that_the_motor_cannot_reach():
    async with workshop("direct") as shop:
        shop.rollers.drag_n = 1230
        with pytest.raises(InstrumentError, match="does not reach 85"):
            await shop.pressed(shop.machinery.spin_up(85))
        assert not shop.rollers.motor_running


@both_dynos
@both_kinds
@virtual
async def test_a_steady_speed_on_the_motor_until_a_guard_opens(dyno, kind):
    async with workshop(dyno, kind=kind) as shop:
        press = asyncio.create_task(shop.press())
        async with shop.machinery.motoring(20):
            for _ in range(10):
                assert shop.rollers.speed_kmh == approx(20, abs=0.1)
                await asyncio.sleep(0.5)
        await press
        with pytest.raises(InstrumentError, match="guard opened"):
            async with shop.machinery.motoring(60):
                assert shop.rollers.speed_kmh == approx(60, abs=0.1)
                shop.panel.set("guard_closed", False)
                await asyncio.sleep(1)
        await asyncio.sleep(1)
        assert shop.released
