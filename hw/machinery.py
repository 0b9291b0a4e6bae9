"""The only way to anything that moves: brake, lift, motor and fan."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from hw.dynos.direct import DirectDrive
from hw.dynos.dyno import Brake, Dyno, Lift, Orders, RawRollers
from hw.dynos.xincheng import Xincheng
from hw.instrument import Feed, Health, InstrumentError
from hw.load import Calibration, Demand, Inertia
from hw.movements import Facts, Movements, Steps, Waiting
from hw.pins import Pins
from hw.platform import Platform
from hw.readings import RollerReading
from hw.safety import Safety, Trip, Tripped
from hw.settings import DirectSettings, DynoSettings, RigSettings

__all__ = ["Calibration", "Demand", "Machinery", "RawRollers", "Trip", "Tripped", "Waiting"]

log = logging.getLogger(__name__)

ACTIVE_TICK_S = 0.01
IDLE_TICK_S = 0.05
DEMAND_LASTS_S = 2.5
# The brake is never asked for a force, nor the motor for a speed, this near to a trip.
USABLE_SHARE = 0.9
TICKS_TIMED = 3000


def make_dyno(settings: DynoSettings, platform: Platform) -> Dyno:
    if isinstance(settings, DirectSettings):
        return DirectDrive(settings, platform)
    return Xincheng(settings, platform)


class Machinery:
    """Each wait raises `Tripped` at a trip, and stops its movement when it is cancelled."""

    def __init__(self, settings: RigSettings, platform: Platform) -> None:
        self.readings: Feed[RollerReading] = Feed()  # 20 a second; up to 100 under power
        self.raw: Feed[RawRollers] = Feed()
        self.calibration = Calibration()
        self.waiting_for: Waiting | None = None
        self._settings = settings
        self._platform = platform
        dyno = settings.dyno
        self._dyno = make_dyno(dyno, platform)
        self._safety = Safety(dyno.trip_speed_kmh, dyno.trip_force_n, self._dyno.stale_s)
        self._facts = Facts()
        self._movements = Movements(dyno, self._dyno, self._safety, self._facts)
        self._inertia = Inertia(dyno.inertia_kg)
        self._pins: Pins | None = None
        self._orders = Orders()
        self._active = False
        self._demand: Demand | None = None
        self._demand_ends_s = self._beep_ends_s = -math.inf
        self._fan: bool | None = None  # None: as found at the start, until the vehicle leaves
        self._one_movement = asyncio.Lock()
        self._movement: tuple[Steps, asyncio.Future[None]] | None = None
        self._logged_trip: Trip | None = None
        self._lateness_s: deque[float] = deque([0.0], maxlen=TICKS_TIMED)

    @property
    def trip(self) -> Trip | None:
        return self._safety.trip

    @property
    def lift_up(self) -> bool | None:
        """`None` until it has made a whole stroke."""
        return self._movements.lift_up

    @property
    def vehicle_present(self) -> bool:
        return self._facts.vehicle_present

    def acknowledge(self) -> bool:
        """Whether the trip is gone: not while its cause lasts. Nothing resumes by itself."""
        return self._safety.acknowledge()

    def set_load(self, demand: Demand | None) -> None:
        """`None` releases the brake, as does a demand that is not renewed within 2.5 s."""
        self._demand = None if self.trip else demand
        self._demand_ends_s = asyncio.get_running_loop().time() + DEMAND_LASTS_S

    def set_fan(self, on: bool) -> None:
        self._fan = on

    def beep(self, length_s: float = 0.3) -> None:
        self._beep_ends_s = asyncio.get_running_loop().time() + length_s

    async def lower_lift(self) -> None:
        """At a press of the start button, unless it is down already."""
        await self._move(self._movements.lower_lift())

    async def raise_lift(self) -> None:
        """At a press of the start button once the rollers stand, unless it is up already."""
        await self._move(self._movements.raise_lift())

    async def wait_stopped(self) -> None:
        await self._move(self._movements.come_to_rest())

    async def spin_up(self, speed_kmh: float) -> None:
        """Run the motor up to a speed, and switch it off. The lift must be down.

        It waits for a clear beam, closed guards and the start button. Rollers that still turn
        from the last spin-up need no new press.
        """
        await self._move(self._movements.spin_up(self._motor_speed(speed_kmh)))

    @asynccontextmanager
    async def motoring(self, speed_kmh: float) -> AsyncIterator[None]:
        """Like `spin_up`, but the speed is held steady for as long as the block runs.

        If the motor has to stop, the block is cancelled and the reason is raised.
        """
        steady = asyncio.Event()
        steps = self._movements.hold_speed(self._motor_speed(speed_kmh), steady.set)
        try:
            async with asyncio.TaskGroup() as tasks:
                holding = tasks.create_task(self._move(steps))
                await steady.wait()
                yield
                holding.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None

    def lateness_ms(self) -> dict[str, float]:
        """How late the last ticks were."""
        late_s = sorted(self._lateness_s)
        places = {"p50": len(late_s) // 2, "p99": len(late_s) * 99 // 100, "max": -1}
        return {name: round(1000 * max(0.0, late_s[at]), 2) for name, at in places.items()}

    def health(self) -> Health:
        return self._dyno.health()

    def open(self) -> Pins:
        """Take the hardware, in its safe state. `run` does so if nobody has."""
        if not self._pins:
            pins = Pins(self._platform.gpio(), self._settings.gpio)
            self._dyno.open(pins)
            self._facts.vehicle_present = pins.vehicle_present.read()
            self._pins = pins
        return self._pins

    async def run(self) -> None:
        pins = self.open()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._dyno.run())
            try:
                await self._keep_ticking(pins)
            finally:  # here the dynamometer's port is still open
                self._shut_down(pins)

    async def _keep_ticking(self, pins: Pins) -> None:
        """On timers of its own: a task's sleep would double the cost of a tick."""
        loop = asyncio.get_running_loop()
        failed: asyncio.Future[None] = loop.create_future()
        due_s = loop.time()
        timer: asyncio.TimerHandle

        def guarded(work: Callable[[], None]) -> None:
            try:
                if not failed.done():
                    work()
            except Exception as error:
                failed.set_exception(error)

        def on_time() -> None:
            nonlocal due_s, timer
            now_s = loop.time()
            self._lateness_s.append(now_s - due_s)
            self._tick(pins, now_s)
            tick_s = ACTIVE_TICK_S if self._active else IDLE_TICK_S
            due_s = max(due_s + tick_s, now_s + tick_s / 2)
            timer = loop.call_at(due_s, guarded, on_time)

        def on_estop_edge() -> None:
            if not self.trip and pins.estop_pressed.read():
                self._tick(pins, loop.time())

        timer = loop.call_at(due_s, guarded, on_time)
        try:
            with pins.estop_pressed.calling(lambda: guarded(on_estop_edge)):
                await failed
        finally:
            timer.cancel()

    def _tick(self, pins: Pins, now_s: float) -> None:
        facts, safety, dyno = self._facts, self._safety, self._dyno
        facts.now_s = now_s
        facts.vehicle_present = pins.vehicle_present.read()
        raw = dyno.read(now_s)
        reading = self._observe(raw) if raw else None
        estop = pins.estop_pressed.read()
        safety.check(now_s, estop=estop, active=self._active, motor=self._orders.motor)
        if dyno.disobeys:
            safety.latch(Trip.DYNO_SILENT)
        self._step_movement(pins)

        orders = self._orders = self._decide(now_s, reading or self.readings.latest)
        dyno.drive(now_s, orders)
        # Without its heartbeat the watchdog relay takes the power from the brake and the motor.
        if dyno.wants_power:
            pins.heartbeat.beat()
        loaded = orders.brake is not Brake.RELEASED
        if loaded:
            facts.loaded_s = now_s
        self._active = loaded or orders.motor or orders.lift is not Lift.STAY

        # Only now is there time for anything else.
        self._signal(pins, now_s)
        if raw and reading:
            self.raw.publish(raw)
            self.readings.publish(reading)

    def _observe(self, raw: RawRollers) -> RollerReading:
        calibration = self.calibration
        speed_kmh = self._facts.speed_kmh = raw.speed_kmh * calibration.speed_gain
        brake_n = self._facts.brake_n = calibration.brake_n(raw.brake_n)
        force_n = brake_n + calibration.loss_n(speed_kmh)
        reading = RollerReading(raw.at_s, speed_kmh, brake_n, force_n)
        self._safety.observe(reading, powered=self._active)
        return reading

    def _step_movement(self, pins: Pins) -> None:
        self._facts.guard_closed = pins.guard_closed.read()
        self._movements.watch()
        if not self._movement:
            return
        steps, done = self._movement
        error: InstrumentError | None = None
        if not self.trip and not done.done():
            self._facts.start_pressed = pins.start_pressed.read()
            try:
                self.waiting_for = next(steps)
                if not self.trip:
                    return
            except StopIteration:
                pass
            except InstrumentError as refusal:
                error = refusal
        self._end_movement(Tripped(self.trip) if self.trip else error)

    def _end_movement(self, error: InstrumentError | None = None) -> None:
        self._movements.stop()
        self.waiting_for = None
        if self._movement:
            (steps, done), self._movement = self._movement, None
            steps.close()
            if error and not done.done():
                done.set_exception(error)
            elif not done.done():
                done.set_result(None)

    def _decide(self, now_s: float, reading: RollerReading | None) -> Orders:
        movements = self._movements
        if self.trip or movements.raising or now_s > self._demand_ends_s:
            self._demand = None
        if self.trip:
            return Orders()
        demand = self._demand
        if movements.test_n is not None:
            brake, brake_n = Brake.TEST, movements.test_n
        elif movements.hold_n is not None:
            brake, brake_n = Brake.FORCE, movements.hold_n
        elif demand:
            brake = Brake.POWER if demand.power_kw else Brake.FORCE
            brake_n = self._brake_n(demand, reading) if reading else 0.0
        else:
            return Orders(Brake.RELEASED, 0.0, movements.motor, movements.lift)
        brake_n = min(brake_n, USABLE_SHARE * self._settings.dyno.trip_force_n)
        raw_n = self.calibration.raw_n(brake_n) if brake_n > 0 else 0.0
        return Orders(brake, raw_n, movements.motor, movements.lift)

    def _brake_n(self, demand: Demand, reading: RollerReading) -> float:
        speed_kmh = reading.speed_kmh
        brake_n = demand.steady_n(speed_kmh) - self.calibration.loss_n(speed_kmh)
        if demand.inertia_kg is not None:
            brake_n += self._inertia.force_n(demand.inertia_kg, reading.at_s, speed_kmh)
        return brake_n

    def _signal(self, pins: Pins, now_s: float) -> None:
        trip = self.trip
        if trip is not self._logged_trip:
            self._logged_trip = trip
            if trip:
                log.error("the machinery has tripped: %s", trip)
                self._beep_ends_s = now_s + 1.0
        if self._fan is not None or not self._facts.vehicle_present:
            pins.fan.set(bool(self._fan))
        pins.start_lamp.set(self.waiting_for is Waiting.START_BUTTON)
        pins.running_lamp.set(self._active or not self._safety.at_rest(now_s))
        pins.fault_lamp.set(trip is not None)
        pins.buzzer.set(self._movements.horn or now_s < self._beep_ends_s)

    def _shut_down(self, pins: Pins) -> None:
        """The fan is left as it is: an engine may still be running."""
        self._demand, self._active, self._pins = None, False, None
        self._end_movement(InstrumentError("the machinery has been shut down"))
        try:
            self._dyno.drive(asyncio.get_running_loop().time(), Orders())
        finally:
            for output in (pins.start_lamp, pins.running_lamp, pins.buzzer):
                output.set(False)
            self._dyno.close()

    def _motor_speed(self, speed_kmh: float) -> float:
        fastest_kmh = USABLE_SHARE * self._settings.dyno.trip_speed_kmh
        if not 0 < speed_kmh <= fastest_kmh:
            raise InstrumentError(
                f"the motor cannot be run to {speed_kmh:g} km/h: "
                f"dyno.trip_speed_kmh allows {fastest_kmh:g}"
            )
        return speed_kmh

    async def _move(self, steps: Steps) -> None:
        async with self._one_movement:
            if self.trip:
                raise Tripped(self.trip)
            done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
            self._movement = steps, done
            try:
                await done
            finally:
                self._end_movement()
