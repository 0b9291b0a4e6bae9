"""An inspection's verdict in words, with each value beside its limit."""

from flask_babel import gettext as _

from procedures import explain
from procedures.hints import hints
from procedures.labels import label, mode_label, shown, unchecked_label, unit_of
from procedures.limits import exceeds
from procedures.messages import Message
from procedures.overall import obd_applies, obd_verdict, visual_verdict
from procedures.programme import Programme
from procedures.results import Measure, ModeResult, Verdict
from station.records.inspection import Inspection
from web_ui.i18n import say
from web_ui.report.chart import gauge
from web_ui.report.document import Mode, Outcome, Reading, Step
from web_ui.report.drawing import Drawing
from web_ui.report.run import Run

# By the start of a result's key: its symbol, and its name in a driver's words.
GASES = {
    "hc": ("HC", Message("unburnt fuel")),
    "co": ("CO", Message("carbon monoxide")),
    "no": ("NO", Message("nitric oxide")),
    "nox": ("NOx", Message("nitrogen oxides")),
    "co2": ("CO₂", Message("carbon dioxide")),
    "lambda": ("λ", Message("air-fuel balance")),
}
CODES_SHOWN = 10  # the report's back lists them all
NO_VERDICT = Message("The vehicle has neither passed nor failed.")
MEANINGS = {
    Verdict.PASS: Message("The vehicle has passed its emission inspection."),
    Verdict.FAIL: Message("The vehicle has not passed its emission inspection."),
}


def describe_outcome(
    programme: Programme, inspection: Inspection, run: Run, frame: Drawing
) -> Outcome:
    """`frame` is the empty drawing that the plot is to fill."""
    result = inspection.result
    causes = hints(programme, inspection.setup, inspection.samples, result) if result else ()
    return Outcome(
        verdict=inspection.verdict,
        verdict_word=say(label(inspection.verdict)),
        meaning=say(MEANINGS.get(inspection.verdict, NO_VERDICT)),
        why=say(explain.why(inspection.reason)),
        advice=say(_advice(inspection)),
        steps=(_visual(programme, inspection), _obd(programme, inspection), _tailpipe(inspection)),
        modes=tuple(_mode(mode) for mode in result.modes) if result else (),
        plot=run.plot(frame),
        hints=tuple((say(hint.name), say(hint.detail)) for hint in causes),
    )


def _advice(inspection: Inspection) -> Message | None:
    modes = inspection.result.modes if inspection.result else ()
    if inspection.verdict is Verdict.PASS and any(mode.verdict is Verdict.FAIL for mode in modes):
        return Message("Under these rules one passed mode is enough.")
    zero_failure = inspection.zero.failure if inspection.zero else None
    return zero_failure or explain.advice(inspection.reason)


def _step(title: str, verdict: Verdict | None, *notes: str) -> Step:
    word = say(label(verdict)) if verdict else _("Not done")
    return Step(title, verdict, word, tuple(filter(None, notes)))


def _visual(programme: Programme, inspection: Inspection) -> Step:
    title, defects = _("Visual check"), inspection.visual
    if defects is None:
        return _step(title, None)
    verdict, _reason = visual_verdict(programme, inspection.setup, defects)
    return _step(title, verdict, *(say(label(defect)) for defect in defects))


def _obd(programme: Programme, inspection: Inspection) -> Step:
    title, obd = _("OBD check"), inspection.obd
    if obd is None:
        if obd_applies(programme, inspection.setup.vehicle):
            return _step(title, None)
        return Step(title, None, _("Does not apply"))
    verdict, reason = obd_verdict(programme, obd)
    found = list(dict.fromkeys((*obd.stored_codes, *obd.permanent_codes)))
    codes = ", ".join(found[:CODES_SHOWN]) + (" …" if found[CODES_SHOWN:] else "")
    return _step(
        title,
        verdict,
        "" if verdict is Verdict.PASS else say(explain.why(reason)),
        _("Fault codes: %(codes)s", codes=codes) if codes else "",
    )


def _tailpipe(inspection: Inspection) -> Step:
    title, result = _("Tailpipe test"), inspection.result
    if result is None:
        return _step(title, None)
    notes = [
        _("Not checked: %(rule)s", rule=say(unchecked_label(rule))) for rule in result.not_checked
    ]
    return _step(title, result.verdict, *notes)


def _mode(mode: ModeResult) -> Mode:
    note = ""
    if mode.window:
        note = _("seconds %(first)s–%(last)s", first=mode.window[0], last=mode.window[1])
    return Mode(
        title=say(mode_label(mode.name)),
        verdict=mode.verdict,
        verdict_word=say(label(mode.verdict)),
        note=note,
        readings=tuple(_reading(key, measure) for key, measure in mode.results.items()),
    )


def _reading(key: str, measure: Measure) -> Reading:
    symbol, meaning = GASES[key.partition("_")[0]]
    value, limit = measure.value, measure.limit
    known = (symbol, say(meaning), unit_of(key), shown(key, value))
    if limit is None:
        return Reading(*known, "–", None, _("No limit"), None)
    within = not exceeds(measure)
    if isinstance(limit, tuple):
        bound = "–".join(shown(key, end) for end in limit)
        beyond = _("Too low") if value < limit[0] else _("Too high")
    else:
        bound, beyond = shown(key, limit), _("Too high")
    verdict, word = (Verdict.PASS, _("Within")) if within else (Verdict.FAIL, beyond)
    return Reading(*known, bound, verdict, word, gauge(value, limit, within))
