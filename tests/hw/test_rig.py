import asyncio
import sys

import msgspec
import pytest

from hw.instrument import InstrumentError, LinkState
from hw.pi.platform import PiPlatform
from hw.pins import Pins
from hw.rig import Rig, safe_state
from hw.settings import GpioSettings, Pin
from hw.sim.cars import CARS
from hw.sim.gpio import SimGpio
from hw.sim.lane import SimLane
from hw.sim.settings import sim_settings
from tests.hw.scripted import running, until
from tests.hw.workshop import both_dynos, virtual


class BareHeader:
    """Nothing is connected, as if every wire were cut."""

    def __init__(self):
        self.driven = []

    def level(self, pin):
        return None

    def drive(self, pin, level):
        self.driven.append((pin, level))


@pytest.mark.parametrize("active", ["high", "low"])
def test_outputs_start_off_and_cut_wires_read_as_danger(active):
    keys = GpioSettings.__struct_fields__
    settings = GpioSettings(**{key: Pin(pin=n, active=active) for n, key in enumerate(keys, 2)})
    header = BareHeader()
    pins = Pins(SimGpio(header), settings)
    assert (pins.estop_pressed.read(), pins.vehicle_present.read()) == (True, True)
    assert (pins.guard_closed.read(), pins.start_pressed.read()) == (False, False)
    assert len(header.driven) == 9
    on = {pin for pin, high in header.driven if high == (active == "high")}
    assert on - {settings.heartbeat.pin} == {settings.fan.pin}


def test_a_missing_port_is_named_before_a_missing_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "RPi", None)
    settings = sim_settings(ports=tmp_path)
    with pytest.raises(InstrumentError, match=f"analyzer.port {tmp_path}/analyzer does not exist"):
        Rig(settings, PiPlatform()).open()
    for name in ("analyzer", "dyno", "flow-meter", "obd"):
        (tmp_path / name).touch()
    with pytest.raises(InstrumentError, match="no GPIO library"):
        Rig(settings, PiPlatform()).open()


@pytest.mark.parametrize("key", ["pwm_chip", "gpio_chip", "i2c_bus"])
@virtual
async def test_a_missing_device_is_named_by_its_key(key):
    with SimLane(sim_settings(dyno="direct")) as lane:
        replace = msgspec.structs.replace
        wrong = replace(lane.settings, dyno=replace(lane.settings.dyno, **{key: 7}))
        with pytest.raises(InstrumentError, match=f"dyno.{key}"):
            Rig(wrong, lane.platform).open()


@both_dynos
@pytest.mark.parametrize("gpio_works", [True, False])
@virtual
async def test_safe_state_from_cold_does_all_that_it_can(dyno, gpio_works):
    def no_gpio():
        raise InstrumentError("no GPIO library")

    with SimLane(sim_settings(dyno=dyno)) as lane:
        lane.rollers.set_duty(0.7)
        if lane.board:
            lane.board.mode = b"BF"
            lane.rollers.set_motor(True)
        else:
            lane.panel.drive(lane.settings.gpio.motor.pin, True)
        if gpio_works:
            await safe_state(lane.settings, lane.platform)
            lane.rollers.heartbeat()
            assert not lane.rollers.motor_running
        else:
            lane.platform.gpio = no_gpio
            with pytest.raises(InstrumentError, match="no GPIO"):
                await safe_state(lane.settings, lane.platform)
        await asyncio.sleep(1)
        assert (lane.rollers.duty, lane.lift.position) == (0, 1)


@pytest.mark.parametrize("analyzer", ["mqw-50a", "nha-503", "fla-502"])
@virtual
async def test_every_adapter_comes_back_without_a_restart(analyzer):
    with SimLane(sim_settings(analyzer=analyzer)) as lane:
        lane.arrive(CARS["clean"])
        async with running(Rig(lane.settings, lane.platform)) as rig:

            def states():
                return {one.health().state for one in rig.instruments.values()}

            await asyncio.sleep(1)
            for cable in lane.cables.values():
                cable.pull()
            await asyncio.sleep(20)
            assert states() == {LinkState.UNPLUGGED}
            assert not (await rig.obd.inspect()).adapter_ok
            for cable in lane.cables.values():
                cable.plug()
            await until(lambda: states() == {LinkState.OK}, within_s=3)
            assert (await rig.obd.inspect()).responded
            now_s = asyncio.get_running_loop().time()
            for one in (rig.analyzer, rig.flow_meter, rig.machinery):
                assert now_s - one.readings.latest.at_s < 0.3
