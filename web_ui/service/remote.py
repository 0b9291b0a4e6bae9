"""All that a token opens. Every route only reads, and a log-in cookie counts for nothing here."""

import msgspec
from flask import Blueprint, Response, jsonify, render_template, request
from flask.typing import ResponseReturnValue
from prometheus_client import CONTENT_TYPE_LATEST

from procedures.messages import BadInput, Message
from station.api.client import NotLoggedIn
from station.api.commands import DiagnoseRemotely
from station.api.vitals import Vitals
from station.diagnostics.bundle import without_vehicle
from station.diagnostics.finding import summary
from station.diagnostics.metrics import exposition
from web_ui.access import allow, client
from web_ui.service import wording
from web_ui.service.examination import bundle_download, findings, patient

bp = Blueprint("remote", __name__)

MAX_TOKEN = 200


def _vitals() -> Vitals:
    """The token comes as a bearer token or, from a browser, as the password."""
    given = request.authorization
    token = given and (given.token if given.type == "bearer" else given.password)
    if not token or len(token) > MAX_TOKEN:
        raise NotLoggedIn(Message("This needs a token from the lane's supervisor."))
    asked = DiagnoseRemotely(token, request.remote_addr or "")
    return without_vehicle(client().call(asked, reply=Vitals))


@bp.errorhandler(NotLoggedIn)
def _ask_for_token(error: NotLoggedIn) -> ResponseReturnValue:
    scheme = "Basic" if request.endpoint == "remote.page" else "Bearer"
    return jsonify(error=str(error)), 401, {"WWW-Authenticate": f'{scheme} realm="station"'}


@bp.errorhandler(BadInput)
def _unavailable(error: BadInput) -> ResponseReturnValue:
    return jsonify(error=str(error)), 503


@bp.get("/service/api")
@allow(None)
def api() -> ResponseReturnValue:
    vitals = _vitals()
    body = msgspec.json.encode({**summary(findings(vitals)), "vitals": vitals})
    return Response(body, mimetype="application/json")


@bp.get("/service/api/bundle.zip")
@allow(None)
def bundle() -> ResponseReturnValue:
    return bundle_download(_vitals())


@bp.get("/service/remote")
@allow(None)
def page() -> ResponseReturnValue:
    vitals = _vitals()
    return render_template(
        "service/remote.html", vitals=vitals, findings=findings(vitals), words=wording
    )


@bp.get("/metrics")
@allow(None)
def metrics() -> ResponseReturnValue:
    vitals = _vitals()
    text = exposition(patient(vitals), vitals, findings(vitals))
    return Response(text, content_type=CONTENT_TYPE_LATEST)
