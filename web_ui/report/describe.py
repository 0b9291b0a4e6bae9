"""Puts a stored inspection into words, in the language of the request."""

from flask_babel import gettext as _

from procedures.labels import label
from procedures.messages import Message
from station.records.entries import SignOff
from station.records.reader import Reader, Record
from web_ui.i18n import language, say
from web_ui.report import details
from web_ui.report.document import Captions, Outcome, Report
from web_ui.report.drawing import Drawing
from web_ui.report.outcome import describe_outcome
from web_ui.report.run import Run

# The built-in programmes' titles. A province words its own in its own language.
TITLES = {
    title.template: title
    for title in (
        Message("GB 18285-2018, limit a"),
        Message("GB 18285-2018, limit b"),
        Message("GB 18285-2005, with the lenient ASM limits of HJ/T 240"),
        Message("Motorcycles: simple transient, and two-speed idle by GB 14621-2011"),
    )
}


def screen_outcome(record: Record, reader: Reader) -> Outcome:
    inspection = record.inspection
    programme = reader.programme(inspection.programme_sha256)
    return describe_outcome(
        programme, inspection, Run(programme, inspection), Drawing(480, 262, 13)
    )


def describe(record: Record, reader: Reader, code: str) -> Report:
    """`code` is the signed summary, which only the controller can make."""
    inspection, entry = record.inspection, record.entry
    programme = reader.programme(inspection.programme_sha256)
    run = Run(programme, inspection)
    warnings = []
    if entry.simulated:
        warnings.append(_("Simulated: no real vehicle was tested. This is not a valid report."))
    if entry.clock_doubt:
        warnings.append(_("The lane's clock was in doubt, so the time may be wrong."))
    sections = (
        *details.conditions(inspection, run),
        details.obd(inspection.obd),
        details.equipment(inspection, reader),
        details.provenance(record, programme, reader),
    )
    return Report(
        language=language(),
        title=_("Vehicle emission inspection report"),
        site=inspection.site.name,
        number=inspection.report_number,
        plate=record.plate,
        heading=(
            (_("Report number"), inspection.report_number),
            (_("Inspected"), f"{details.minute(inspection.started)} – {entry.at:%H:%M}"),
            (_("Test method"), say(label(inspection.setup.procedure))),
            (_("Rules"), say(TITLES.get(programme.title, programme.title))),
            (_("Station certificate"), inspection.site.certificate),
        ),
        warnings=tuple(warnings),
        simulated=entry.simulated,
        outcome=describe_outcome(programme, inspection, run, Drawing(517, 138, 7)),
        vehicle=details.vehicle(record),
        details=tuple(section for section in sections if section),
        signatures=(
            (_("Inspector"), inspection.inspector),
            (_("Authorised signatory"), signatory(record) or _("Not yet signed off")),
            (_("Station's seal"), ""),
        ),
        code=code,
        captions=_captions(),
    )


def _captions() -> Captions:
    return Captions(
        page=_("Page %(page)s of %(pages)s", page="%(page)s", pages="%(pages)s"),
        simulated=_("SIMULATED"),
        results=_("Results"),
        measured=_("Measured"),
        limit=_("Limit"),
        hints=_("Likely causes"),
        caution=_("These are hints from the gases, not a diagnosis. A workshop should confirm."),
        plot=_("The run, second by second"),
        code=_("Signed summary"),
    )


def signatory(record: Record) -> str | None:
    if record.sign_off is None:
        return None
    return f"{record.sign_off.body_as(SignOff).supervisor} · {details.minute(record.sign_off.at)}"
