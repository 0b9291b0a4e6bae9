"""Gas bottles, verification certificates, repairs, and a programme's unverified entries."""

from datetime import date

import msgspec
from flask import abort, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from procedures.checks.names import Device, Grade, Part
from procedures.checks.rules import Blend
from procedures.checks.wording import QUANTITIES
from procedures.messages import Message
from station.api.roles import MAINTAINERS, STAFF, SUPERVISORS
from station.checks.api import (
    AcceptProgramme,
    BottleStatus,
    RegisterBottle,
    RegisterVerification,
    ReportRepair,
)
from station.checks.papers import component_problem
from web_ui import forms
from web_ui.access import allow, call, lane_state
from web_ui.checks.blueprint import bp, named
from web_ui.i18n import say


@bp.get("/papers")
@allow(STAFF)
def papers() -> str:
    return render_template("checks/papers.html")


@bp.get("/bottles/<grade>")
@allow(STAFF)
def bottle(grade: str) -> str:
    status = _bottle(grade)
    return render_template("checks/bottle.html", status=status, stated=_stated(status.nominal))


@bp.post("/bottles/<grade>")
@allow(STAFF)
def register_bottle(grade: str) -> ResponseReturnValue:
    status = _bottle(grade)
    lot = forms.required("lot", Message("Lot number"), forms.text("lot"))
    expires = _day("expires", Message("Expiry date"))
    values = {}
    for component in _stated(status.nominal):
        label = QUANTITIES[component][0]
        values[component] = forms.required(component, label, forms.number(component, label))
    blend = msgspec.structs.replace(status.nominal, **values)
    if wrong := component_problem(status.grade, blend, status.nominal, status.blend_pct):
        raise forms.BadField(*wrong)
    call(RegisterBottle(status.grade, lot, blend, expires))
    return _saved(Message("The bottle is registered."), "checks.papers")


@bp.get("/verifications/<device>")
@allow(MAINTAINERS)
def verification(device: str) -> str:
    wanted = named(Device, device)
    status = next((each for each in lane_state().equipment.devices if each.device is wanted), None)
    return render_template("checks/verification.html", status=status or abort(404))


@bp.post("/verifications/<device>")
@allow(MAINTAINERS)
def register_verification(device: str) -> ResponseReturnValue:
    wanted = named(Device, device)
    number = forms.required("certificate", Message("Certificate"), forms.text("certificate"))
    call(RegisterVerification(wanted, number, _day("verified_on", Message("Date of verification"))))
    return _saved(Message("The verification is registered."), "checks.papers")


@bp.get("/repair")
@allow(STAFF)
def repair() -> str:
    return render_template("checks/repair.html")


@bp.post("/repair")
@allow(STAFF)
def report_repair() -> ResponseReturnValue:
    label = Message("What was repaired")
    part = forms.required("part", label, forms.choice("part", label, Part))
    call(ReportRepair(part, forms.text("note")))
    return _saved(Message("The repair is journaled, and its checks are due."), "checks.overview")


@bp.get("/programme")
@allow(STAFF)
def unverified() -> ResponseReturnValue:
    if not lane_state().equipment.unaccepted:
        return redirect(url_for("checks.overview"), 303)
    return render_template("checks/unverified.html")


@bp.post("/programme")
@allow(SUPERVISORS)
def accept() -> ResponseReturnValue:
    call(AcceptProgramme(forms.text("sha256")))
    return _saved(Message("Your acceptance is journaled."), "checks.overview")


def _bottle(grade: str) -> BottleStatus:
    wanted = named(Grade, grade)
    found = (each for each in lane_state().equipment.bottles if each.grade is wanted)
    return next(found, None) or abort(404)


def _stated(nominal: Blend) -> dict[str, float]:
    """The components that such a bottle's certificate has a figure for."""
    return {name: value for name, value in msgspec.structs.asdict(nominal).items() if value}


def _day(field: str, label: Message) -> date:
    return forms.required(field, label, forms.day(field, label))


def _saved(news: Message, endpoint: str) -> ResponseReturnValue:
    flash(say(news))
    return redirect(url_for(endpoint), 303)
