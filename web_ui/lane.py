"""The screen of wherever the lane is, and the controls that belong to no one stage."""

import msgspec
from flask import Blueprint, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from procedures.messages import Message
from station.api.client import NotLoggedIn
from station.api.commands import Acknowledge, RaiseLift, Simulate, Stop
from station.api.roles import STAFF
from station.api.state import Stage
from web_ui import forms
from web_ui.access import allow, call, current_user, lane_state, reader
from web_ui.security import csrf

LATEST_SHOWN = 6
STAY = ("", 204)  # the page stays, and follows the lane as it changes

bp = Blueprint("lane", __name__)


@bp.app_template_filter()
def packed(value: object) -> str:
    """A struct as JSON, for a script to read from an attribute."""
    return msgspec.json.encode(value).decode()


@bp.get("/")
@allow(None)
def index() -> ResponseReturnValue:
    """One address for every stage, so a reload always returns to where the lane is."""
    stage = lane_state().stage
    # A driver on the rollers keeps the aid, whatever became of the operator's log-in.
    if current_user() is None and stage not in (Stage.TEST, Stage.CLOSING):
        raise NotLoggedIn(Message("Please log in."))
    if stage is Stage.CHECKING:
        return redirect(url_for("checks.progress"), 303)
    latest = reader().search(limit=LATEST_SHOWN) if stage is Stage.READY else ()
    return render_template(f"lane/{stage}.html", latest=latest)


@bp.get("/display")
@allow(None)
def display() -> str:
    """The second screen, which faces the driver. It keeps nobody's log-in alive."""
    g.user = None
    return render_template("lane/display.html", lane=lane_state())


@bp.post("/stop")
@allow(None)
def stop() -> ResponseReturnValue:
    call(Stop())
    return STAY


csrf.exempt(stop)  # a token that has gone stale must never hold it up


@bp.post("/acknowledge")
@allow(STAFF)
def acknowledge() -> ResponseReturnValue:
    call(Acknowledge())
    return STAY


@bp.post("/lift")
@allow(STAFF)
def raise_lift() -> ResponseReturnValue:
    call(RaiseLift())
    return STAY


@bp.post("/simulator")
@allow(STAFF)
def simulate() -> ResponseReturnValue:
    call(Simulate(forms.whole("speed", Message("Simulation speed")), forms.text("fault") or None))
    return STAY
