"""A stored inspection's pages: its result, its report, its sign-off and its plate's correction."""

from flask import (
    Blueprint,
    Response,
    abort,
    current_app,
    flash,
    redirect,
    render_template,
    url_for,
)
from flask.blueprints import BlueprintSetupState
from flask.typing import ResponseReturnValue
from flask_babel import force_locale
from flask_babel import gettext as _
from markupsafe import Markup
from werkzeug.wsgi import FileWrapper

from procedures.messages import BadInput, Message
from procedures.plausibility import FLAGS
from station.api.commands import CorrectPlate, ReportCode, SignOff
from station.api.roles import INSPECTORS, STAFF
from station.records.reader import Record
from web_ui import forms
from web_ui.access import allow, approval, call, config, reader
from web_ui.i18n import LANGUAGES, language
from web_ui.report import details, press
from web_ui.report.describe import describe, screen_outcome, signatory
from web_ui.report.document import MARKS, Outcome, Report
from web_ui.report.printer import Printer
from web_ui.report.qr import qr_drawing
from web_ui.security import local_path

bp = Blueprint("report", __name__, url_prefix="/reports")

FONT_CACHING = "private, max-age=2592000"


@bp.record_once
def _install(state: BlueprintSetupState) -> None:
    state.app.extensions["printer"] = Printer()


@bp.app_template_global()
def record_of(seq: int) -> Record:
    return reader().record(seq) or abort(404)


@bp.app_template_global()
def outcome_of(seq: int) -> Outcome:
    return screen_outcome(record_of(seq), reader())


def _report_language() -> str:
    """A driver may want the report in another language than the operator's screen."""
    asked = forms.text("language")
    return asked if asked in LANGUAGES else language()


def _report(seq: int) -> Report:
    return describe(record_of(seq), reader(), call(ReportCode(seq), reply=str))


def _pdf(seq: int) -> tuple[str, bytes]:
    with force_locale(_report_language()):
        report = _report(seq)
    return f"{report.number}-{report.language}.pdf", press.pdf_of(report)


def _flags(record: Record) -> list[Message]:
    """For staff. They are only suspicions, so they stay off the driver's report."""
    return [FLAGS[flag] for flag in reader().flags(record)]


def _way_back(seq: int) -> str:
    return local_path(forms.text("next") or url_for(".show", seq=seq))


@bp.get("/<int:seq>")
@allow(STAFF)
def show(seq: int) -> ResponseReturnValue:
    record = record_of(seq)
    return render_template(
        "report/show.html",
        seq=seq,
        record=record,
        outcome=screen_outcome(record, reader()),
        signatory=signatory(record),
        remarks=[*details.remarks(record.inspection, reader()), *details.corrections(record)],
        flags=_flags(record),
        back=local_path(forms.text("next") or url_for("history.index")),
    )


@bp.get("/<int:seq>/print")
@allow(STAFF)
def sheet(seq: int) -> ResponseReturnValue:
    with force_locale(_report_language()):
        report = _report(seq)
        paper = render_template(
            "report/paper.html", report=report, qr=qr_drawing(report.code), marks=MARKS
        )
    return render_template(
        "report/sheet.html", seq=seq, report=report, paper=Markup(paper), back=_way_back(seq)
    )


@bp.get("/font.ttf")
@allow(STAFF)
def font() -> ResponseReturnValue:
    """The PDF's font, so that the print view looks the same on a computer without Chinese."""
    pieces = FileWrapper(press.font_file())  # the server's own wrapper would hold megabytes
    return Response(pieces, mimetype="font/ttf", headers={"Cache-Control": FONT_CACHING})


@bp.get("/<int:seq>/report.pdf")
@allow(STAFF)
def pdf(seq: int) -> ResponseReturnValue:
    name, content = _pdf(seq)
    response = Response(content, mimetype="application/pdf")
    response.headers.set("Content-Disposition", "inline", filename=name)
    return response


@bp.post("/<int:seq>/printer")
@allow(STAFF)
def send_to_printer(seq: int) -> ResponseReturnValue:
    queue = config().web.printer
    if queue is None:
        raise BadInput(Message("No printer is set: see web.printer in the lane's config."))
    current_app.extensions["printer"].submit(queue, *_pdf(seq))
    flash(_("Sent to the printer."))
    return redirect(_way_back(seq), 303)


@bp.get("/<int:seq>/sign-off")
@allow(INSPECTORS)
def sign_off_form(seq: int) -> ResponseReturnValue:
    record = record_of(seq)
    if record.sign_off:
        return redirect(_way_back(seq), 303)
    return render_template(
        "report/sign_off.html",
        record=record,
        outcome=screen_outcome(record, reader()),
        flags=_flags(record),
        back=_way_back(seq),
    )


@bp.post("/<int:seq>/sign-off")
@allow(INSPECTORS)
def sign_off(seq: int) -> ResponseReturnValue:
    call(SignOff(approval(), record_of(seq).seq))
    flash(_("The report is signed off."))
    return redirect(_way_back(seq), 303)


@bp.get("/<int:seq>/correct")
@allow(INSPECTORS)
def correct_form(seq: int) -> ResponseReturnValue:
    return render_template("report/correct.html", record=record_of(seq), back=_way_back(seq))


@bp.post("/<int:seq>/correct")
@allow(INSPECTORS)
def correct(seq: int) -> ResponseReturnValue:
    plate = forms.required("plate", Message("The right plate"), forms.text("plate"))
    reason = forms.required("reason", Message("Reason"), forms.text("reason"))
    call(CorrectPlate(approval(), record_of(seq).seq, plate, reason))
    flash(_("The plate is now %(plate)s. Print the report again.", plate=record_of(seq).plate))
    return redirect(_way_back(seq), 303)
