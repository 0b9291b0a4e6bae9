"""The receiver as a web application, and the server that runs it."""

import logging
from datetime import timedelta
from typing import Any

import waitress.server
from flask import Flask, Response, jsonify, render_template, request
from flask_wtf import CSRFProtect
from werkzeug.exceptions import HTTPException, ServiceUnavailable

from station.regulator import api, pages
from station.regulator.intake import Intake
from station.regulator.sql import Unavailable
from station.uplink.protocol import MAX_BODY_BYTES

log = logging.getLogger(__name__)

RETRY_AFTER_S = 5
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'; "
        "base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(intake: Intake, *, https: bool = False) -> Flask:
    app = Flask(__name__)
    app.config.update(
        SECRET_KEY=intake.store.session_secret,
        MAX_CONTENT_LENGTH=MAX_BODY_BYTES,
        PERMANENT_SESSION_LIFETIME=timedelta(hours=12),
        SESSION_COOKIE_NAME="regulator",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=https,
    )
    for_lanes = api.blueprint(intake)
    CSRFProtect(app).exempt(for_lanes)  # a batch is signed, and comes with no cookie
    app.register_blueprint(for_lanes)
    app.register_blueprint(pages.blueprint(intake.store))

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> Response:
        if request.path.startswith("/v1/"):
            response = jsonify(error=error.description)
        else:
            response = Response(render_template("error.html", error=error))
        response.status_code = error.code or 500
        response.headers.extend(pair for pair in error.get_headers() if pair[0] != "Content-Type")
        return response

    @app.errorhandler(Unavailable)
    def database_down(error: Unavailable) -> Response:
        log.error("%s", error)
        return refuse(ServiceUnavailable("the database is unavailable", retry_after=RETRY_AFTER_S))

    return app


def create_server(intake: Intake, host: str, port: int, *, https: bool = False) -> Any:
    """A waitress server that listens already. With `https`, a proxy in front of it ends the TLS."""
    return waitress.server.create_server(
        create_app(intake, https=https),
        host=host,
        port=port,
        url_scheme="https" if https else "http",
        # Up to here the application gives the refusal, in JSON. Past it the body is not even read.
        max_request_body_size=4 * MAX_BODY_BYTES,
        ident="im-station",
    )
