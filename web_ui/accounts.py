"""Logging in and out, and a supervisor's list of accounts."""

from contextlib import suppress

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from procedures.messages import Message
from station.api.client import NotLoggedIn
from station.api.commands import ListUsers, LogIn, LogOut, RemoveUser, SetUser
from station.api.roles import SUPERVISORS, Role, User
from station.lane.accounts import normalise_name
from web_ui import forms
from web_ui.access import LOGIN_COOKIE, allow, call
from web_ui.i18n import say
from web_ui.security import local_path

LOGIN_KEPT_S = 86_400  # through a browser's crash; the controller ends an idle session sooner
ROLES = {
    Role.OPERATOR: Message("Operator"),
    Role.SUPERVISOR: Message("Supervisor"),
    Role.SERVICE: Message("Service engineer"),
}

bp = Blueprint("accounts", __name__)


@bp.app_context_processor
def role_names() -> dict[str, object]:
    return {"ROLES": ROLES}


@bp.get("/login")
@allow(None)
def log_in() -> str:
    return render_template("accounts/log_in.html", users=call(ListUsers(), reply=list[User]))


@bp.post("/login")
@allow(None)
def open_session() -> ResponseReturnValue:
    name = forms.text("name")
    if not name:
        raise forms.BadField("name", Message("Touch your name first."))
    token = call(LogIn(name, forms.text("pin")), reply=str)
    response = redirect(local_path(forms.text("next")), 303)
    response.set_cookie(
        LOGIN_COOKIE,
        token,
        LOGIN_KEPT_S,
        httponly=True,
        samesite="Strict",
        secure=request.is_secure,
    )
    return response


@bp.post("/logout")
@allow(None)
def log_out() -> ResponseReturnValue:
    # An idle screen only forgets its log-in: the same person may be at work on another.
    if "idle" not in request.args:
        with suppress(NotLoggedIn):
            call(LogOut())
    response = redirect(url_for(".log_in"), 303)
    response.delete_cookie(LOGIN_COOKIE)
    return response


@bp.get("/accounts")
@allow(SUPERVISORS)
def index() -> str:
    return render_template("accounts/index.html", users=call(ListUsers(), reply=list[User]))


@bp.get("/accounts/edit")
@allow(SUPERVISORS)
def edit() -> str:
    users = call(ListUsers(), reply=list[User])
    account = next((user for user in users if user.name == forms.text("name")), None)
    return render_template("accounts/edit.html", account=account)


@bp.post("/accounts/edit")
@allow(SUPERVISORS)
def save() -> ResponseReturnValue:
    label = Message("Role")
    role = forms.required("role", label, forms.choice("role", label, Role))
    if forms.text("pin") != forms.text("pin_again"):
        raise forms.BadField("pin_again", Message("The two PINs differ. Enter them again."))
    taken = {user.name.casefold() for user in call(ListUsers(), reply=list[User])}
    if "new" in request.form and normalise_name(forms.text("name")).casefold() in taken:
        raise forms.BadField("name", Message("There is an account with that name already."))
    call(SetUser(forms.text("name"), role, forms.text("pin")))
    flash(say(Message("The account %(name)s is saved.", {"name": forms.text("name")})))
    return redirect(url_for(".index"), 303)


@bp.post("/accounts/remove")
@allow(SUPERVISORS)
def remove() -> ResponseReturnValue:
    call(RemoveUser(forms.text("name")))
    flash(say(Message("The account %(name)s is removed.", {"name": forms.text("name")})))
    return redirect(url_for(".index"), 303)
