"""One tailpipe test: zero, lift, probe, and then the procedure, a sample a second."""

import asyncio
import logging
from contextlib import suppress
from statistics import fmean

from msgspec.structs import asdict, replace

from hw.analyzers.analyzer import POLL_S
from hw.analyzers.cross_check import LambdaCrossCheck
from hw.instrument import InstrumentError
from hw.machinery import Demand, Tripped
from hw.readings import FlowReading, GasReading
from hw.rig import Rig
from procedures.corrections import lambda_of
from procedures.judge import start
from procedures.machine import Guidance
from procedures.messages import Message
from procedures.programme import Programme
from procedures.results import Abort, ProcedureName
from procedures.samples import Sample
from station.api.state import Phase
from station.checks.zero import zero_check
from station.lane.case import concluded
from station.lane.draft import Draft
from station.lane.sampler import DIGITS, Aborted, Sampler, engine_rpm, fresh
from station.lane.situation import Situation
from station.lane.wording import probe_prompt
from station.records.inspection import Inspection

log = logging.getLogger(__name__)

ZERO_TRIES = 3
LOOK_S = 0.05
WARM_LOOK_S = 0.5  # the analyzer tells its status once a second
# This share of the least valid CO + CO2 shows that the probe is in. The rest arrives in seconds.
EXHAUST_SHARE = 1 / 3
AMBIENT_O2_READINGS = 25
ANALYZER_SILENCE_S = 6.0  # two lost replies in a row are not yet a dead analyzer

ENGINE_SPEED = Message("No engine speed yet. Fit the tachometer's pick-up, or the OBD plug.")


class TailpipeTest:
    """Whatever ends it, `run` releases the brake and returns a record."""

    def __init__(
        self,
        rig: Rig,
        programme: Programme,
        opening: Inspection,
        situation: Situation,
        draft: Draft,
    ) -> None:
        self._rig = rig
        self._programme = programme
        self._inspection = opening
        self._situation = situation
        self._draft = draft
        self._name = opening.setup.procedure
        self._procedure = start(programme, opening.setup)
        self._samples: list[Sample] = []
        self._sampled_s = 0.0
        self._ambient_o2_pct: float | None = None
        self._abort: Abort | None = None
        self._aborted = asyncio.Event()
        self.on_rollers = self._name is not ProcedureName.IDLE
        self.guidance: Guidance | None = None

    @property
    def course_t_s(self) -> float | None:
        if not self.guidance or self.guidance.clock_s is None or not self._procedure.course:
            return None
        return self.guidance.clock_s + asyncio.get_running_loop().time() - self._sampled_s

    def abort(self, code: Abort) -> None:
        """The first cause counts."""
        self._rig.machinery.set_load(None)
        self._abort = self._abort or code
        self._aborted.set()

    async def run(self) -> Inspection:
        self._draft.note(self._inspection)
        steps = asyncio.create_task(self._steps())
        try:
            await self._aborted.wait()
        finally:
            steps.cancel()
            self._rig.machinery.set_load(None)
            self.guidance = None
            await asyncio.wait([steps])
        if self._procedure.result is None:
            self._keep(Sample(t_s=len(self._samples) + 1, event=self._abort))
        return concluded(self._programme, self._inspection, self._samples)

    async def _steps(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                watches = [tasks.create_task(w) for w in (self._watch_warm(), self._watch_engine())]
                await self._prepare(tasks.create_task(self._lower_lift()))
                await self._drive()
                for watch in watches:
                    watch.cancel()
        except* Aborted as group:
            self.abort(next(e.code for e in group.exceptions if isinstance(e, Aborted)))
        except* Tripped:
            self.abort(Abort(self._rig.machinery.trip or Abort.ESTOP))
        except* InstrumentError as group:
            log.warning("The analyzer failed before the test: %s", group.exceptions[0])
            self.abort(Abort.ANALYZER_SILENT)
        except* Exception:
            log.exception("The test failed")
        finally:
            self.abort(Abort.INTERRUPTED)

    async def _watch_warm(self) -> None:
        """An analyzer that has restarted has lost its zero, however soon it is warm again."""
        while not self._rig.analyzer.warming:  # noqa: ASYNC110 - the driver has no event for it
            await asyncio.sleep(WARM_LOOK_S)
        raise Aborted(Abort.ANALYZER_NOT_READY)

    async def _watch_engine(self) -> None:
        obd = self._inspection.obd
        # Most adapters take their power from the vehicle, and one that is not plugged in is mute.
        if self._rig.obd and (obd or not self._rig.settings.analyzer.tachometer):
            await self._rig.obd.watch_engine()

    async def _lower_lift(self) -> None:
        if self.on_rollers:
            self._rig.machinery.set_fan(True)
            await self._rig.machinery.lower_lift()

    async def _prepare(self, lift: asyncio.Task[None]) -> None:
        """The lift may go down during the zero. A zero that has grown too old is done again."""
        for _ in range(ZERO_TRIES):
            await self._zero()
            with suppress(TimeoutError):
                async with asyncio.timeout(self._programme.checks.zero.within_s):
                    await self._await_exhaust(lift)
                return
        raise Aborted(Abort.NO_EXHAUST)

    async def _zero(self) -> None:
        rig = self._rig
        air: list[FlowReading] = []

        def prompt(message: Message) -> None:
            self._situation.show(Phase.ZERO, message)

        if self._name is ProcedureName.TRANSIENT and rig.flow_meter:
            with rig.flow_meter.readings.listening(air.append):
                zero = await zero_check(rig.analyzer, self._programme, self._name, prompt)
            if not fresh(rig.flow_meter.readings, ANALYZER_SILENCE_S) or not air:
                raise Aborted(Abort.FLOW_METER_SILENT)
            o2_pct = fmean(reading.o2_pct for reading in air[-AMBIENT_O2_READINGS:])
            self._ambient_o2_pct = round(o2_pct, DIGITS)
        else:
            zero = await zero_check(rig.analyzer, self._programme, self._name, prompt)
        self._inspection = replace(self._inspection, zero=zero)
        self._draft.note(self._inspection)
        if not zero.passed:
            raise Aborted(Abort.ANALYZER_NOT_READY)

    async def _await_exhaust(self, lift: asyncio.Task[None]) -> None:
        """And the engine's speed where there should be one, which would else pass for a stall."""
        rig, validity = self._rig, self._programme.validity
        needs_rpm = rig.settings.analyzer.tachometer or not self.on_rollers
        probe = probe_prompt(self._inspection.setup)
        while True:
            gas = fresh(rig.analyzer.readings, ANALYZER_SILENCE_S)
            if gas is None:
                raise Aborted(Abort.ANALYZER_SILENT)
            if not lift.done():
                self._situation.show(Phase.LOWER_LIFT)
            elif gas.co_pct + gas.co2_pct < EXHAUST_SHARE * validity.co_plus_co2_min_pct:
                self._situation.show(Phase.PROBE, probe)
            elif needs_rpm and (engine_rpm(rig) or 0) < validity.stall_below_rpm:
                self._situation.show(Phase.PROBE, ENGINE_SPEED)
            else:
                # Seconds that begin midway between two readings always group the same frames
                # alike, so that a replay of them gives the samples of the test it was taken from.
                await asyncio.sleep(gas.at_s + POLL_S / 2 - asyncio.get_running_loop().time())
                return
            await asyncio.sleep(LOOK_S)

    async def _drive(self) -> None:
        loop, rig = asyncio.get_running_loop(), self._rig
        sampler = Sampler(rig, self._name, self._ambient_o2_pct)
        cross_check = LambdaCrossCheck(self._lambda)
        self._sampled_s = loop.time()
        self._guide()
        self._situation.show(Phase.DRIVE)
        rig.machinery.beep()
        with sampler.listening(), rig.analyzer.readings.listening(cross_check.feed):
            while self._procedure.result is None:
                await asyncio.sleep(self._sampled_s + 1 - loop.time())
                self._sampled_s += 1
                if trip := rig.machinery.trip:
                    raise Tripped(trip)
                if loop.time() - self._sampled_s > 1:  # a second has gone unsampled
                    raise Aborted(Abort.CONTROL_STALLED)
                if cross_check.mismatch:
                    raise Aborted(Abort.ANALYZER_MISMATCH)
                sample = sampler.take(len(self._samples) + 1)
                self._procedure.feed(sample)  # One that it cannot take must not reach the record.
                self._keep(sample)
                self._guide()

    def _keep(self, sample: Sample) -> None:
        self._samples.append(sample)
        self._draft.note(sample)

    def _guide(self) -> None:
        self.guidance = self._procedure.guidance
        load = None if self._abort or self._procedure.result else self.guidance.load
        self._rig.machinery.set_load(Demand(**asdict(load)) if load else None)

    def _lambda(self, gas: GasReading) -> float:
        fuel = self._programme.fuels[self._inspection.setup.vehicle.fuel]
        ours = lambda_of(
            hc_ppm=gas.hc_ppm, co_pct=gas.co_pct, co2_pct=gas.co2_pct, o2_pct=gas.o2_pct, fuel=fuel
        )
        return gas.own_lambda if ours is None else ours
