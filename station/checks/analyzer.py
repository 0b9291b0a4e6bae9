"""The analyzer's guided checks."""

import asyncio
from contextlib import suppress

from hw.analyzers.analyzer import Analyzer, GasPath, SpanGas
from hw.instrument import InstrumentError
from hw.readings import GasReading
from procedures.checks.dependence import BOTTLES, WITH_SPAN
from procedures.checks.gas import GASES, LEVEL_S, gas_points, response_points
from procedures.checks.names import Check, Grade
from procedures.checks.points import Bound, Point, compared, reported
from procedures.checks.rules import WarmUp
from procedures.checks.wording import GRADES
from procedures.messages import Message
from station.checks.api import Field, Task
from station.checks.bench import PATIENCE_S, Bench, Instrument, Measured
from station.checks.books import Books
from station.checks.listening import NOBODY, Unable, collect, mean
from station.checks.zero import zero_check
from station.records.equipment import Bottle, Cause, CheckRecord

WEATHER_FIELDS = (
    Field("ambient_c", -40, 60),
    Field("humidity_pct", 0, 100),
    Field("pressure_kpa", 50, 120),
)
WEATHER_MEAN_S = 5.0
SILENCE_S = 30
OFF_S = 4.0


async def warmed_up(analyzer: Analyzer, rules: WarmUp) -> Measured:
    """Waits until an analyzer that tells of its warm-up is ready, or has had its time."""
    warming_s = silent_s = 0
    while analyzer.warming is not False and warming_s <= rules.within_s:
        await asyncio.sleep(1)
        silent_s = silent_s + 1 if analyzer.warming is None else 0
        warming_s += analyzer.warming is True
        if silent_s > SILENCE_S:
            raise InstrumentError("the analyzer does not answer")
    return _warm_up_took(warming_s, rules)


def failed_to_warm_up(books: Books) -> bool:
    record = books.body(CheckRecord, Check.WARM_UP)
    return record is not None and not record.passed


def _warm_up_took(took_s: float, rules: WarmUp) -> Measured:
    point = Point(quantity="time_s", reading=took_s, allowed=rules.within_s, bound=Bound.AT_MOST)
    return Measured([point])


class AnalyzerChecks(Instrument):
    """Checks that follow one another share a zero, and a bottle that is already connected."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._analyzer = bench.rig.analyzer
        self._rules = bench.rules
        self._screen = bench.screen
        self._zeroed = False
        self._connected: Grade | None = None

    async def run(self, check: Check) -> Measured:
        match check:
            case Check.WARM_UP:
                return await self._warm_up()
            case Check.LEAK:
                return await self._leak()
            case Check.ZERO:
                zero = await zero_check(
                    self._analyzer, self._bench.programme, None, self._screen.say
                )
                return Measured(zero.points)
            case Check.SPAN:
                return await self._span()
            case Check.RESPONSE:
                return await self._response()
            case Check.WEATHER:
                return await self._weather()
        return await self._accuracy(BOTTLES[check])

    async def finish(self) -> None:
        if self._connected:
            await self._analyzer.select(GasPath.AMBIENT)
            text = Message("Close the gas bottle, and leave the probe in clean air.")
            await self._screen.ask(Task.CLOSE_BOTTLE, text)
            self._connected = None

    async def release(self) -> None:
        if self._analyzer.path is not GasPath.STOP:
            with suppress(InstrumentError):
                await self._analyzer.select(GasPath.STOP)

    async def _warm_up(self) -> Measured:
        if failed_to_warm_up(self._bench.keeper.books):
            await self._power_cycle()
        if self._analyzer.reports_warm_up:
            self._screen.say(Message("Waiting for the analyzer to warm up."))
            measured = await warmed_up(self._analyzer, self._rules.warm_up)
            await asyncio.sleep(2)  # The watch that began at power-on journals the whole time.
            return measured
        loop = asyncio.get_running_loop()
        asked_s = loop.time()
        text = Message("Wait until the analyzer's own display shows that it has warmed up.")
        await self._screen.ask(Task.CONFIRM_WARM, text, patience_s=2 * self._rules.warm_up.within_s)
        return _warm_up_took(round(loop.time() - asked_s), self._rules.warm_up)

    async def _power_cycle(self) -> None:
        """A warm-up counts from power-on. One that was late is not made good by being over."""
        self._screen.say(Message("Switch the analyzer off for ten seconds, then on."), urgent=True)
        loop, was_off = asyncio.get_running_loop(), False
        give_up_s = loop.time() + PATIENCE_S
        while loop.time() < give_up_s:
            heard: list[GasReading] = []
            with self._analyzer.readings.listening(heard.append):
                await asyncio.sleep(OFF_S)
            if was_off and heard:
                return
            was_off = not heard
        raise Unable(NOBODY)

    async def _leak(self) -> Measured:
        await self._screen.ask(Task.CAP_PROBE, Message("Put the cap on the tip of the probe."))
        self._screen.say(Message("The analyzer is testing its sample line for leaks."))
        return Measured([reported("tightness", await self._analyzer.leak_check())])

    async def after(self, check: Check) -> None:
        if check is Check.LEAK:
            await self._screen.ask(Task.UNCAP_PROBE, Message("Take the cap off the probe."))

    async def _weather(self) -> Measured:
        await self.finish()
        text = Message("Read the reference weather instrument, and enter what it shows.")
        reference = await self._screen.ask(Task.READ_WEATHER, text, *WEATHER_FIELDS)
        self._screen.say(Message("Reading the lane's weather sensors."))
        readings = await collect(self._analyzer.readings, WEATHER_MEAN_S)
        rules = self._rules.weather
        return Measured(
            [
                compared(name, round(mean(readings, name), 1), value, getattr(rules, name))
                for name, value in reference.items()
            ]
        )

    async def _accuracy(self, grades: tuple[Grade, ...]) -> Measured:
        pef = await self._analyzer.pef()
        points = []
        for grade in grades:
            await self._flow(grade)
            points += await self._read(grade, pef)
        return self._measured(points, grades, pef)

    async def _span(self) -> Measured:
        pef, blend = await self._analyzer.pef(), self._bottle(Grade.HIGH).blend
        await self._flow(Grade.HIGH)
        self._bench.keeper.void(WITH_SPAN, Cause.FOLLOW_UP)
        await self._bench.keeper.flush()
        points = []
        if self._analyzer.can_span:
            self._screen.say(Message("Spanning the analyzer."))
            gas = SpanGas(blend.propane_ppm, blend.co_pct, blend.co2_pct, blend.no_ppm)
            points.append(reported("spanning", await self._analyzer.span(gas)))
        else:
            text = Message(
                "Span the analyzer at its own keypad, to propane %(propane_ppm)s ppm, "
                "CO %(co_pct)s %%, CO2 %(co2_pct)s %% and NO %(no_ppm)s ppm.",
                {name: f"{getattr(blend, name):g}" for name in SpanGas.__dataclass_fields__},
            )
            await self._screen.ask(Task.SPAN_AT_KEYPAD, text, grade=Grade.HIGH)
        await self._flow(Grade.HIGH)
        return self._measured(points + await self._read(Grade.HIGH, pef), (Grade.HIGH,), pef)

    async def _response(self) -> Measured:
        pef, rules = await self._analyzer.pef(), self._rules.response
        await self._connect(Grade.HIGH)
        self._screen.say(Message("Timing the analyzer's response to a step of gas."))
        await self._analyzer.select(GasPath.AMBIENT)
        await asyncio.sleep(self._rules.gases.settle_s)
        readings = await collect(self._analyzer.readings, LEVEL_S)
        await self._analyzer.select(self._path(Grade.HIGH))
        slowest_s = max(rules.infrared_s, rules.no_s, rules.o2_s)
        readings += await collect(
            self._analyzer.readings, self._rules.gases.settle_s + 2 * slowest_s
        )
        traces = {gas: [(each.at_s, getattr(each, gas)) for each in readings] for gas in GASES}
        points = response_points(rules, self._bottle(Grade.HIGH).blend, pef, traces)
        return self._measured(points, (Grade.HIGH,), pef)

    async def _connect(self, grade: Grade) -> None:
        if not self._zeroed:
            self._screen.say(Message("Zeroing the analyzer. Keep the probe in clean air."))
            if not await self._analyzer.zero():
                raise Unable(
                    Message("The analyzer could not zero. Check its air inlet and filters.")
                )
            self._zeroed = True
        if self._connected is grade:
            return
        await self._analyzer.select(GasPath.AMBIENT)
        inlet = {
            GasPath.SPAN_GAS: Message("the analyzer's span gas inlet"),
            GasPath.CHECK_GAS: Message("the analyzer's check gas inlet"),
            GasPath.PROBE: Message("the probe, through a tee with an overflow"),
        }[self._path(grade)]
        text = Message(
            "%(gas)s, lot %(lot)s: connect this bottle alone to %(inlet)s, and open it.",
            {"gas": GRADES[grade], "lot": self._bottle(grade).lot, "inlet": inlet},
        )
        await self._screen.ask(Task.OPEN_BOTTLE, text, grade=grade)
        self._connected = grade

    async def _flow(self, grade: Grade) -> None:
        await self._connect(grade)
        self._screen.say(Message("%(gas)s is flowing.", {"gas": GRADES[grade]}))
        await self._analyzer.select(self._path(grade))
        await asyncio.sleep(self._rules.gases.settle_s)

    async def _read(self, grade: Grade, pef: float) -> list[Point]:
        readings = await collect(self._analyzer.readings, self._rules.gases.mean_s)
        means = {gas: mean(readings, gas) for gas in GASES}
        blend = self._bottle(grade).blend
        return gas_points(self._rules.gas_tolerances, blend, pef, means, grade.value)

    def _path(self, grade: Grade) -> GasPath:
        valves = [GasPath.SPAN_GAS] * (grade is Grade.HIGH) + [GasPath.CHECK_GAS]
        return next((path for path in valves if path in self._analyzer.paths), GasPath.PROBE)

    def _bottle(self, grade: Grade) -> Bottle:
        bottle = self._bench.keeper.books.body(Bottle, grade)
        assert bottle, "a check starts only with its bottles in order"
        return bottle

    def _measured(self, points: list[Point], grades: tuple[Grade, ...], pef: float) -> Measured:
        entries = (self._bench.keeper.books.entry(Bottle, grade) for grade in grades)
        return Measured(points, tuple(entry.seq for entry in entries if entry), {"pef": pef})
