"""The dynamometer's guided checks, and the calibration that they yield."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from math import sqrt

from hw.machinery import USABLE_SHARE, Calibration, Demand, RawRollers, Tripped, Waiting
from hw.readings import RollerReading
from procedures.checks import dyno
from procedures.checks.names import Check
from procedures.checks.points import compared
from procedures.checks.rules import Run
from procedures.messages import Message
from station.checks.api import Field, Task
from station.checks.bench import PATIENCE_S, Bench, Instrument, Measured
from station.checks.books import Books
from station.checks.listening import NOBODY, SILENT, Unable, collect, mean
from station.records.equipment import Cause, CheckRecord

POLL_S = 0.25
SILENCE_S = 2.0
LONGEST_COAST_S = 900.0
LEAD_S = 5.0  # under load before the timing begins; a board takes 3 s to settle
MARGIN_KMH = 2.0  # around the speeds that are timed
SETTLE_S, MEAN_S = 1.0, 2.0
HOLD_SETTLE_S = 4.0
TACHOMETER_PATIENCE_S = 180.0  # the brake is working against the motor all the while
WEIGHT_SPREAD = 0.2  # how far the weights at hand may be from the programme's point
STOPPING_M_S2, STOPPING_TO_KMH = 1.5, 2.0
LOSS_FIGURES = ("loss_n", "loss_n_per_kmh", "loss_n_per_kmh2")

WAITS = {
    Waiting.START_BUTTON: Message(
        "See that everyone is clear of the rollers. Press the start button."
    ),
    Waiting.NO_VEHICLE: Message("Take the vehicle off the rollers."),
    Waiting.GUARD_CLOSED: Message("Close the guards around the rollers."),
    Waiting.ROLLERS_STOPPED: Message("The rollers are slowing down."),
    Waiting.SPEED_PROOF: Message("Turn the rollers, so that the speed sensor shows that it works."),
    Waiting.DYNO: SILENT,
}
NEEDS_A_PERSON = [note for why, note in WAITS.items() if why is not Waiting.ROLLERS_STOPPED]


def calibration(books: Books) -> Calibration:
    """From the newest checks. After a failure there is none, and the loaded tests are locked."""

    def figures(check: Check) -> dict[str, float]:
        record = books.body(CheckRecord, check)
        return record.figures if record and record.passed else {}

    force, loss = figures(Check.FORCE), figures(Check.PARASITIC)
    a, b, c = (loss.get(name, 0.0) for name in LOSS_FIGURES)
    return Calibration(
        force_gain=force.get("gain", 1.0),
        force_offset_n=force.get("zero_n", 0.0),
        speed_gain=figures(Check.SPEED).get("gain", 1.0),
        parasitic_n=(a, b, c),
    )


class DynoChecks(Instrument):
    def __init__(self, bench: Bench) -> None:
        self._keeper = bench.keeper
        self._rules = bench.rules
        self._screen = bench.screen
        self._machinery = bench.rig.machinery
        self._inertia_kg = bench.rig.settings.dyno.inertia_kg
        self._top_kmh = USABLE_SHARE * bench.rig.settings.dyno.trip_speed_kmh
        self._spun = False

    async def run(self, check: Check) -> Measured:
        match check:
            case Check.FORCE:
                return await self._force()
            case Check.SPEED:
                return await self._speed()
            case Check.PARASITIC:
                return await self._parasitic()
            case Check.COAST_DOWN:
                return await self._loaded(self._rules.coast_down.runs)
        return await self._loaded(self._rules.load_accuracy.runs)

    async def finish(self) -> None:
        if self._spun:
            self._screen.say(WAITS[Waiting.ROLLERS_STOPPED])
            await self._coast(Demand(force_n=STOPPING_M_S2 * self._inertia_kg), STOPPING_TO_KMH)
            async with self._moving(Message("The lift is rising.")):
                await self._machinery.raise_lift()

    async def release(self) -> None:
        self._machinery.set_load(None)

    async def _force(self) -> Measured:
        rules = self._rules.force
        async with self._moving(Message("Reading the load cell.")):
            await self._machinery.wait_stopped()
        text = Message("Fit the calibration arm in balance, with no weights on it.")
        await self._screen.ask(Task.REMOVE_WEIGHTS, text)
        # Weights left on the arm would falsify every load, so this check has to be seen through.
        self._keeper.void([Check.FORCE], Cause.UNFINISHED)
        await self._keeper.flush()
        zero_n = await self._raw_force_n()
        pairs = []
        for point_n in rules.points_n:
            text = Message(
                "Hang weights for about %(force)s N at the rollers, and enter their exact force.",
                {"force": f"{point_n:g}"},
            )
            spread_n = WEIGHT_SPREAD * point_n
            asked = Field("force_n", point_n - spread_n, point_n + spread_n, point_n)
            true_n = (await self._screen.ask(Task.HANG_WEIGHTS, text, asked))["force_n"]
            pairs.append((true_n, await self._raw_force_n()))
        await self._screen.ask(Task.REMOVE_WEIGHTS, Message("Take the weights and the arm off."))
        points = dyno.force_points(rules, zero_n, pairs, await self._raw_force_n())
        return Measured(points, figures={"zero_n": zero_n, "gain": dyno.fit_gain(points)})

    async def _raw_force_n(self) -> float:
        self._screen.say(Message("Reading the load cell."))
        await asyncio.sleep(SETTLE_S)
        return round(mean(await collect(self._machinery.raw, MEAN_S), "brake_n"), 1)

    async def _speed(self) -> Measured:
        rules, points = self._rules.speed, []
        await self._lower_lift()
        for point_kmh in sorted(rules.points_kmh):
            note = Message("Steadying the rollers at %(speed)s km/h.", {"speed": f"{point_kmh:g}"})
            async with self._moving(note), self._machinery.motoring(point_kmh):
                await asyncio.sleep(HOLD_SETTLE_S)
                readings: list[RawRollers] = await collect(self._machinery.raw, MEAN_S)
                text = Message("Read the reference tachometer, and enter the rollers' speed.")
                asked = Field("speed_kmh", point_kmh / 2, point_kmh * 2)
                with self._machinery.raw.listening(readings.append):
                    answer = await self._screen.ask(
                        Task.READ_TACHOMETER, text, asked, patience_s=TACHOMETER_PATIENCE_S
                    )
            raw_kmh, at = round(mean(readings, "speed_kmh"), 2), f"{point_kmh:g} km/h"
            points.append(
                compared("speed_kmh", raw_kmh, answer["speed_kmh"], rules.tolerance, at=at)
            )
        return Measured(points, figures={"gain": dyno.fit_gain(points)})

    async def _parasitic(self) -> Measured:
        rules = self._rules.parasitic
        await self._spin_up(rules.from_kmh + MARGIN_KMH)
        self._screen.say(Message("The rollers are coasting with no load. Leave them alone."))
        coast = await self._coast(None, rules.to_kmh - MARGIN_KMH / 2)
        losses_kw = dyno.band_losses_kw(rules, self._inertia_kg, coast)
        curve = dyno.fit_loss(losses_kw)
        figures = {"inertia_kg": self._inertia_kg, **dict(zip(LOSS_FIGURES, curve, strict=True))}
        return Measured(dyno.parasitic_points(rules, losses_kw, curve), figures=figures)

    async def _loaded(self, runs: Sequence[Run]) -> Measured:
        points = []
        for run in runs:
            lead_kmh2 = 3.6**2 * 2000 * run.power_kw * LEAD_S / self._inertia_kg
            start_kmh = min(sqrt(run.from_kmh**2 + lead_kmh2), self._top_kmh)
            await self._spin_up(max(start_kmh, run.from_kmh + MARGIN_KMH))
            power = f"{run.power_kw:g}"
            self._screen.say(Message("The rollers are coasting against %(kw)s kW.", {"kw": power}))
            coast = await self._coast(Demand(power_kw=run.power_kw), run.to_kmh - MARGIN_KMH / 2)
            measured_s = dyno.elapsed_s(coast, run.from_kmh, run.to_kmh)
            points.append(dyno.coast_down_point(run, self._inertia_kg, measured_s))
        return Measured(points, figures={"inertia_kg": self._inertia_kg})

    async def _lower_lift(self) -> None:
        """Not under a vehicle, which could then not be driven off."""
        if self._machinery.vehicle_present:
            async with self._moving(WAITS[Waiting.NO_VEHICLE]):
                while self._machinery.vehicle_present:  # noqa: ASYNC110 - a pin has no event
                    await asyncio.sleep(POLL_S)
        async with self._moving(Message("The lift is going down.")):
            await self._machinery.lower_lift()
        self._spun = True

    async def _spin_up(self, speed_kmh: float) -> None:
        await self._lower_lift()
        async with self._moving(Message("The motor is running the rollers up.")):
            await self._machinery.spin_up(speed_kmh)

    async def _coast(self, demand: Demand | None, to_kmh: float) -> dyno.Coast:
        """The speeds until the rollers are slower than `to_kmh`. The brake is then released."""
        machinery, loop = self._machinery, asyncio.get_running_loop()
        coast: list[tuple[float, float]] = []
        began_s = loop.time()

        def note(reading: RollerReading) -> None:
            coast.append((reading.at_s, reading.speed_kmh))
            if demand and reading.speed_kmh < to_kmh:
                machinery.set_load(None)

        with machinery.readings.listening(note):
            while not coast or coast[-1][1] >= to_kmh:
                machinery.set_load(demand)
                await asyncio.sleep(POLL_S)
                if machinery.trip:
                    raise Tripped(machinery.trip)
                if machinery.vehicle_present:
                    raise Unable(Message("Something came onto the rollers while they coasted."))
                if loop.time() - (coast[-1][0] if coast else began_s) > SILENCE_S:
                    raise Unable(SILENT)
                if loop.time() - began_s > LONGEST_COAST_S:
                    raise Unable(Message("The rollers do not slow down. Is the motor still on?"))
        machinery.set_load(None)
        return coast

    @asynccontextmanager
    async def _moving(self, note: Message) -> AsyncIterator[None]:
        """Shows what the machinery waits for, and `note` while it waits for nothing."""

        async def tell() -> None:
            shown = None
            while True:
                await asyncio.sleep(POLL_S)
                waiting = self._machinery.waiting_for
                if (wanted := WAITS[waiting] if waiting else note) is not shown:
                    self._screen.say(shown := wanted, urgent=wanted in NEEDS_A_PERSON)

        teller = asyncio.create_task(tell())
        try:
            async with asyncio.timeout(PATIENCE_S):
                yield
        except TimeoutError:
            raise Unable(NOBODY) from None
        finally:
            teller.cancel()
