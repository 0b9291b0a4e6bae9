"""One verdict from the visual check, the OBD check and the tailpipe test, in that order."""

from collections.abc import Collection

from procedures.findings import Lamp, ObdFindings, VisualDefect
from procedures.limits import MissingFact, is_light
from procedures.machine import Setup
from procedures.programme import Programme
from procedures.results import Abort, ProcedureName, Reason, Result, Verdict
from procedures.vehicle import Vehicle

Outcome = tuple[Verdict, str]

SOUND: Outcome = (Verdict.PASS, Reason.NO_FAULT_FOUND.value)
# Defects that matter only to a test on the rollers.
OFF_THE_ROLLERS = frozenset({VisualDefect.UNFIT_FOR_ROLLERS, VisualDefect.TYRES})


def obd_applies(programme: Programme, vehicle: Vehicle) -> bool:
    """Light petrol vehicles built from 2011-07-01, in the built-in programmes for cars."""
    rules = programme.obd
    if rules is None or vehicle.fuel not in rules.fuels or not is_light(programme, vehicle):
        return False
    if vehicle.built is None:
        raise MissingFact("built")
    return vehicle.built >= rules.built_from


def visual_verdict(
    programme: Programme, setup: Setup, defects: Collection[VisualDefect]
) -> Outcome:
    """A veto fails the vehicle. Other defects would spoil the test, so it must come back."""
    found = set(defects)
    if found & set(programme.visual.vetoes):
        return Verdict.FAIL, Reason.VISUAL_DEFECT.value
    if setup.procedure is ProcedureName.IDLE or VisualDefect.UNFIT_FOR_ROLLERS in found:
        found -= OFF_THE_ROLLERS
    return (Verdict.INVALID, Reason.NOT_FIT_FOR_TEST.value) if found else SOUND


def obd_verdict(programme: Programme, obd: ObdFindings) -> Outcome:
    """A faulty adapter is the lane's fault, so it aborts where a silent vehicle fails."""
    rules = programme.obd
    if rules is None:
        return SOUND
    if not obd.adapter_ok:
        return Verdict.ABORTED, Abort.OBD_ADAPTER.value
    for failed, reason in (
        (obd.lamp is Lamp.DEAD, Reason.OBD_LAMP_DEAD),
        (obd.lamp is Lamp.ON and obd.ecu_lamp_on is not False, Reason.OBD_LAMP_ON),
        (obd.lamp is Lamp.ON or obd.ecu_lamp_on, Reason.OBD_LAMP_MISMATCH),
        (not obd.responded, Reason.OBD_NO_COMMUNICATION),
        (obd.stored_codes and rules.stored_code_fails, Reason.OBD_STORED_CODE),
    ):
        if failed:
            return Verdict.FAIL, reason.value
    if sum(not complete for complete in obd.readiness.values()) > rules.incomplete_monitors_max:
        return Verdict.INVALID, Reason.OBD_NOT_READY.value
    return SOUND


def ended_early(
    programme: Programme,
    setup: Setup,
    visual: Collection[VisualDefect] | None,
    obd: ObdFindings | None,
) -> Outcome | None:
    """The outcome, if a step so far has ended the inspection. None is a step not yet done."""
    if visual is not None and (outcome := visual_verdict(programme, setup, visual)) != SOUND:
        return outcome
    if obd is not None and (outcome := obd_verdict(programme, obd)) != SOUND:
        return outcome
    return None


def overall(
    programme: Programme,
    setup: Setup,
    visual: Collection[VisualDefect] | None,
    obd: ObdFindings | None,
    result: Result | None,
) -> Outcome:
    """An inspection that was given up before its test is aborted. One that skips a step is void."""
    if outcome := ended_early(programme, setup, visual, obd):
        return outcome
    if result is None:
        return Verdict.ABORTED, Abort.STOPPED.value
    skipped = visual is None or (obd is None and obd_applies(programme, setup.vehicle))
    if skipped and result.verdict is not Verdict.ABORTED:
        return Verdict.INVALID, Reason.INCOMPLETE.value
    return result.verdict, result.reason
