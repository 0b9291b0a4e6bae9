"""The paperwork of one vehicle's inspection, from its plate to its record."""

from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile

import msgspec
from msgspec.structs import replace

from procedures.findings import ObdFindings, VisualDefect
from procedures.judge import judge, limits, start
from procedures.machine import Rollers, Setup
from procedures.messages import BadInput, Message
from procedures.overall import OFF_THE_ROLLERS, ended_early, obd_applies, overall
from procedures.programme import Programme
from procedures.proposal import check_vehicle, propose
from procedures.results import Abort, ProcedureName, Reason, Verdict
from procedures.samples import Sample
from procedures.vehicle import Vehicle
from station import __version__
from station.api.state import Visit
from station.config import Config
from station.records.inspection import (
    Inspection,
    InstrumentUsed,
    Override,
    Registration,
    Site,
)
from station.records.reader import Reader
from station.registration import given_reason, normalise, vin_warning

TAILPIPE_FAILS = (Reason.OVER_LIMIT, Reason.FAST_FAIL)
EASIER_RETEST = Message(
    "This vehicle failed on the rollers. A supervisor must approve an idle test: “Change test”."
)


class Case:
    """Each change is checked before it is made: a refused one leaves the case as it was."""

    def __init__(
        self,
        config: Config,
        programme: Programme,
        papers: Registration,
        vehicle: Vehicle,
        now: datetime,
    ) -> None:
        self._config = config
        self._programme = programme
        if vehicle.lambda_range:
            raise BadInput(Message("Only a supervisor may change the lambda range."))
        check_vehicle(vehicle, now.date())
        self.registration = normalise(papers, now.date())
        self.visual: tuple[VisualDefect, ...] | None = None
        self.obd: ObdFindings | None = None
        self.override: Override | None = None
        self.retest_of: int | None = None
        self._failed_in: ProcedureName | None = None
        self.stored: tuple[int, Inspection] | None = None
        self._propose(vehicle, ())
        self.needs_obd = obd_applies(programme, vehicle)
        if self.needs_obd and config.obd is None:
            raise BadInput(Message("This vehicle needs an OBD check, and the lane has no adapter."))

    def link_to_failure(self, reader: Reader) -> None:
        """This is a retest if the vehicle's last verdict was a fail."""
        vin = self.registration.vin
        verdicts = (
            visit
            for visit in reader.visits(self.registration.plate)
            if visit.verdict not in (Verdict.INVALID, Verdict.ABORTED)
            and (not (vin and visit.vin) or vin == visit.vin)
        )
        fails = list(takewhile(lambda visit: visit.verdict == Verdict.FAIL, verdicts))
        self.retest_of = fails[0].seq if fails else None
        self._failed_in = next((f.procedure for f in fails if f.reason in TAILPIPE_FAILS), None)

    def take_visual(self, defects: Sequence[VisualDefect]) -> None:
        found = tuple(defect for defect in VisualDefect if defect in defects)
        if not ended_early(self._programme, self.setup, found, None):
            self._propose(self.setup.vehicle, found)
        self.visual = found

    def take_obd(self, findings: ObdFindings) -> None:
        self.obd = findings
        if findings.vin and not self.registration.vin:
            self.registration = replace(self.registration, vin=findings.vin.upper())

    def change_test(
        self,
        procedure: ProcedureName,
        lambda_range: tuple[float, float] | None,
        reason: str,
        supervisor: str,
        now: datetime,
    ) -> None:
        vehicle = replace(self.setup.vehicle, lambda_range=lambda_range)
        check_vehicle(vehicle, now.date())
        if procedure is not ProcedureName.IDLE and OFF_THE_ROLLERS.intersection(self.visual or ()):
            raise BadInput(Message("The visual check found this vehicle unfit for the rollers."))
        if lambda_range and procedure is not ProcedureName.IDLE:
            raise BadInput(Message("Only the idle test has a lambda range."))
        override = Override(supervisor=supervisor, reason=given_reason(reason), proposed=self._due)
        self._choose(procedure, vehicle)
        self.override = override if procedure is not override.proposed or lambda_range else None

    @property
    def unapproved(self) -> Message | None:
        """Why the test may not start without a supervisor."""
        return None if self.override or self.setup.procedure is self._due else EASIER_RETEST

    @property
    def _due(self) -> ProcedureName:
        """The operator's word alone does not spare a vehicle the rollers that it has failed on."""
        proposed = self._proposal.procedure
        kept_off = proposed is not self._programme.procedure
        return self._failed_in if kept_off and self._failed_in else proposed

    @property
    def ended(self) -> bool:
        """An earlier step has decided the inspection, and there will be no tailpipe test."""
        return ended_early(self._programme, self.setup, self.visual, self.obd) is not None

    @property
    def repeatable(self) -> bool:
        """The tailpipe test gave no verdict, and may be run again on the same findings."""
        result = self.stored[1].result if self.stored else None
        return result is not None and result.verdict in (Verdict.INVALID, Verdict.ABORTED)

    def visit(self) -> Visit:
        why = self._proposal.why
        if self.override:
            why = Message(
                "Changed by %(supervisor)s: %(reason)s",
                {"supervisor": self.override.supervisor, "reason": self.override.reason},
            )
        return Visit(
            registration=self.registration,
            vehicle=self.setup.vehicle,
            procedure=self.setup.procedure,
            why=why,
            limits=self._limits,
            retest_of=self.retest_of,
            obd=self.obd,
            warnings=self._warnings(),
            course=self._course,
            seq=self.stored[0] if self.stored else None,
            repeatable=self.repeatable,
        )

    def opening(
        self, now: datetime, last_seq: int, inspector: str, instruments: tuple[InstrumentUsed, ...]
    ) -> Inspection:
        """The record as it stands before any reading. `concluded` completes it."""
        lane, serial = self._config.lane, (last_seq + 1) % 10_000
        return Inspection(
            report_number=f"{lane.district}{lane.station}{now:%y%m%d%H%M%S}{serial:04}",
            started=now,
            began_after=last_seq,
            site=Site(name=lane.name, certificate=lane.certificate),
            inspector=inspector,
            registration=self.registration,
            setup=self.setup,
            programme=self._programme.id,
            programme_sha256=self._programme.sha256,
            software=__version__,
            instruments=instruments,
            override=self.override,
            retest_of=self.retest_of,
            visual=self.visual,
            obd=self.obd,
            verdict=Verdict.ABORTED,
            reason=Abort.INTERRUPTED,
        )

    def _propose(self, vehicle: Vehicle, defects: tuple[VisualDefect, ...]) -> None:
        proposal = propose(self._programme, vehicle, rollers_of(self._config), defects)
        self._choose(proposal.procedure, vehicle)
        self._proposal = proposal

    def _choose(self, procedure: ProcedureName, vehicle: Vehicle) -> None:
        config = self._config
        delays_s: dict[str, float] = {}
        if procedure is ProcedureName.TRANSIENT:
            if config.flow_meter is None:
                raise BadInput(
                    Message("The transient test needs a flow meter, and none is fitted.")
                )
            delays_s = dict(
                [*config.analyzer.delays_s.items(), *config.flow_meter.delays_s.items()]
            )
        setup = Setup(
            procedure=procedure, vehicle=vehicle, rollers=rollers_of(config), delays_s=delays_s
        )
        self._course = start(self._programme, setup).course
        self._limits = limits(self._programme, setup)
        self.setup = setup

    def _warnings(self) -> tuple[Message, ...]:
        vin = self.registration.vin
        warnings = [self.unapproved, vin_warning(vin)]
        if self.obd and self.obd.vin and self.obd.vin.upper() != vin:
            warnings.append(
                Message(
                    "The vehicle reports the VIN %(vin)s, which is not the one entered.",
                    {"vin": self.obd.vin},
                )
            )
        return tuple(warning for warning in warnings if warning)


def rollers_of(config: Config) -> Rollers:
    return msgspec.convert(config.dyno, Rollers, from_attributes=True)


def concluded(
    programme: Programme, inspection: Inspection, samples: Sequence[Sample] = ()
) -> Inspection:
    """With its verdict, derived in just the way that a verifier derives it again."""
    setup = inspection.setup
    result = judge(programme, setup, samples) if samples else None
    verdict, reason = overall(programme, setup, inspection.visual, inspection.obd, result)
    return replace(
        inspection, samples=tuple(samples), result=result, verdict=verdict, reason=reason
    )
