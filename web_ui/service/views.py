"""The service pages of the touchscreen."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext as _

from procedures.messages import Message
from station.api.commands import Diagnose, IssueToken, ListTokens, RevokeToken
from station.api.roles import MAINTAINERS, SUPERVISORS
from station.api.vitals import TokenInfo, Vitals
from station.diagnostics.finding import Finding
from station.diagnostics.records import check_backlog
from station.uplink import backlog
from web_ui import forms
from web_ui.access import allow, call, config, lane_time
from web_ui.service import wording
from web_ui.service.examination import bundle_download, findings

bp = Blueprint("service", __name__, url_prefix="/service")


@bp.app_template_global()
def upload_backlog() -> Finding:
    return check_backlog(backlog(config().data_dir), lane_time())


def _vitals() -> Vitals:
    return call(Diagnose(), reply=Vitals)


@bp.get("")
@allow(MAINTAINERS)
def index() -> ResponseReturnValue:
    return render_template("service/health.html", findings=findings(_vitals()), words=wording)


@bp.get("/instruments")
@allow(MAINTAINERS)
def instruments() -> ResponseReturnValue:
    return render_template("service/instruments.html", vitals=_vitals(), words=wording)


@bp.get("/log")
@allow(MAINTAINERS)
def log() -> ResponseReturnValue:
    return render_template("service/log.html", vitals=_vitals(), words=wording)


@bp.get("/bundle.zip")
@allow(MAINTAINERS)
def bundle() -> ResponseReturnValue:
    return bundle_download(_vitals())


@bp.get("/tokens")
@allow(MAINTAINERS)
def tokens() -> ResponseReturnValue:
    return render_template("service/tokens.html", tokens=call(ListTokens(), reply=list[TokenInfo]))


@bp.post("/tokens")
@allow(SUPERVISORS)
def issue_token() -> ResponseReturnValue:
    whom, span = Message("For whom"), Message("Hours")
    name = forms.required("name", whom, forms.text("name"))
    hours = forms.required("hours", span, forms.whole("hours", span))
    secret = call(IssueToken(name, hours), reply=str)
    return render_template("service/token.html", name=name, secret=secret)


@bp.post("/tokens/revoke")
@allow(SUPERVISORS)
def revoke_token() -> ResponseReturnValue:
    call(RevokeToken(forms.text("name")))
    flash(_("The token is revoked."))
    return redirect(url_for(".tokens"), 303)
