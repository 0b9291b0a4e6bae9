"""The steps of an inspection. Each is a command, and the controller decides what follows."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from procedures.findings import Lamp, VisualDefect
from procedures.messages import BadInput, Message
from procedures.results import ProcedureName
from station.api import commands
from station.api.roles import INSPECTORS, Command
from station.api.state import Phase, Stage
from station.registration import normalise_plate, normalise_vin, vin_warning
from web_ui import forms, papers
from web_ui.access import allow, approval, call, config, lane_state, reader
from web_ui.i18n import say

bp = Blueprint("inspection", __name__)


def _step() -> int:
    """The step that the screen showed."""
    step = forms.text("step")
    return int(step) if step.isdecimal() and len(step) < 20 else abort(400)


def _to_lane() -> ResponseReturnValue:
    return redirect(url_for("lane.index"), 303)


def _do(command: Command) -> ResponseReturnValue:
    call(command)
    return _to_lane()


@bp.get("/plate")
@allow(INSPECTORS)
def plate() -> ResponseReturnValue:
    if lane_state().stage is not Stage.READY:
        return _to_lane()
    return render_template("inspection/plate.html")


@bp.post("/plate")
@allow(INSPECTORS)
def look_up() -> ResponseReturnValue:
    return redirect(url_for(".vehicle", plate=normalise_plate(forms.text("plate"))), 303)


@bp.get("/vehicle")
@allow(INSPECTORS)
def vehicle() -> ResponseReturnValue:
    state = lane_state()
    if state.stage is not Stage.READY:
        return _to_lane()
    cars = state.simulation.cars if state.simulation else {}
    picked = cars.get(forms.text("car"))
    plate = picked[0].plate if picked else normalise_plate(forms.text("plate"))
    visit = papers.last_visit(reader(), plate)
    motorcycles = config().dyno.kind == "motorcycle"
    registration, facts = picked or papers.recalled(plate, visit, motorcycles)
    return render_template(
        "inspection/vehicle.html",
        registration=registration,
        vehicle=facts,
        visit=visit,
        car=next((name for name, (known, _) in cars.items() if known.plate == plate), None),
        warning=vin_warning(registration.vin),
        labels_of=papers.LABELS,
    )


@bp.get("/vehicle/vin")
@allow(INSPECTORS)
def check_vin() -> dict[str, str]:
    try:
        return {"warning": say(vin_warning(normalise_vin(forms.text("vin"))))}
    except BadInput as error:
        return {"warning": say(error.message)}


@bp.post("/vehicle")
@allow(INSPECTORS)
def begin() -> ResponseReturnValue:
    car = forms.text("car") or None
    command = commands.Begin(_step(), papers.typed_registration(), papers.typed_vehicle(), car)
    try:
        return _do(command)
    except BadInput as error:
        if field := papers.field_named_in(error.message):
            raise forms.BadField(field, error.message) from error
        raise


@bp.post("/visual")
@allow(INSPECTORS)
def report_visual() -> ResponseReturnValue:
    ticked = set(request.form.getlist("defect"))
    if not ticked <= set(VisualDefect):
        abort(400)
    return _do(commands.ReportVisual(_step(), tuple(one for one in VisualDefect if one in ticked)))


@bp.post("/obd")
@allow(INSPECTORS)
def read_obd() -> ResponseReturnValue:
    named = "lamp", Message("Malfunction lamp")
    return _do(commands.ReadObd(_step(), forms.required(*named, forms.choice(*named, Lamp))))


@bp.get("/change-test")
@allow(INSPECTORS)
def change_form() -> ResponseReturnValue:
    if lane_state().stage is not Stage.CONFIRM:
        return _to_lane()
    return render_template("inspection/change_test.html")


@bp.post("/change-test")
@allow(INSPECTORS)
def change_test() -> ResponseReturnValue:
    named = "procedure", Message("Procedure")
    procedure = forms.required(*named, forms.choice(*named, ProcedureName))
    low, high = ("low", Message("Lowest lambda")), ("high", Message("Highest lambda"))
    lambda_range = None
    if procedure is ProcedureName.IDLE and (forms.text("low") or forms.text("high")):
        lambda_range = (
            forms.required(*low, forms.number(*low)),
            forms.required(*high, forms.number(*high)),
        )
    reason = forms.text("reason")
    return _do(commands.ChangeTest(approval(), _step(), procedure, lambda_range, reason))


@bp.post("/start")
@allow(INSPECTORS)
def start() -> ResponseReturnValue:
    return _do(commands.StartTest(_step(), restrained="restrained" in request.form))


@bp.post("/finish")
@allow(INSPECTORS)
def finish() -> ResponseReturnValue:
    """On to the next plate, unless the lane has something to say first."""
    call(commands.Finish(_step()))
    state = lane_state()
    equipment = state.equipment
    lift_down = state.phase in (Phase.COAST, Phase.RAISE_LIFT)
    if state.simulation or lift_down or state.problems or equipment.locks or equipment.warnings:
        return _to_lane()
    return redirect(url_for(".plate"), 303)
