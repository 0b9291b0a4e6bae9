"""What is done between vehicles: the menu, the language, the clock and the end of the day."""

from datetime import datetime

from flask import Blueprint, abort, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from procedures.messages import Message
from station.api.commands import EndDay, SetClock
from station.api.roles import STAFF, SUPERVISORS
from web_ui import forms
from web_ui.access import allow, call, lane_time
from web_ui.i18n import LANGUAGE_COOKIE, LANGUAGES, say
from web_ui.security import local_path

YEAR_S = 365 * 86_400

bp = Blueprint("office", __name__)


@bp.get("/menu")
@allow(STAFF)
def menu() -> str:
    return render_template("office/menu.html")


@bp.get("/language/<code>")
@allow(None)
def set_language(code: str) -> ResponseReturnValue:
    if code not in LANGUAGES:
        abort(404)
    response = redirect(local_path(forms.text("next")), 303)
    response.set_cookie(LANGUAGE_COOKIE, code, YEAR_S, httponly=True, samesite="Strict")
    return response


@bp.get("/clock")
@allow(SUPERVISORS)
def clock() -> str:
    return render_template("office/clock.html", now=lane_time())


@bp.post("/clock")
@allow(SUPERVISORS)
def set_clock() -> ResponseReturnValue:
    date_label, time_label = Message("Date"), Message("Time")
    day = forms.required("date", date_label, forms.day("date", date_label))
    time = forms.required("time", time_label, forms.time_of_day("time", time_label))
    call(SetClock(datetime.combine(day, time).astimezone()))
    flash(say(Message("The clock is set.")))
    return redirect(url_for("lane.index"), 303)


@bp.get("/end-of-day")
@allow(STAFF)
def end_of_day() -> str:
    return render_template("office/end_of_day.html")


@bp.post("/end-of-day")
@allow(STAFF)
def end_day() -> ResponseReturnValue:
    call(EndDay())
    return redirect(url_for("lane.index"), 303)
