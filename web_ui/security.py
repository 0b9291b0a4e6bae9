"""What keeps other sites from using the lane through an operator's browser."""

import secrets
from urllib.parse import urlsplit

from flask import Flask, Response, abort, request
from flask_wtf.csrf import CSRFProtect

from web_ui.access import config

MAX_FORM_BYTES = 32 * 1024
LOOPBACK = frozenset({"localhost", "127.0.0.1", "::1"})
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "font-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}

csrf = CSRFProtect()


def local_path(target: str | None) -> str:
    """`target` if it is a path on this server, or else the lane's page."""
    plain = target and target.isprintable() and "\\" not in target
    return target if target and plain and target[:1] == "/" and target[1:2] != "/" else "/"


def _check_host() -> None:
    """A name that we were not told of may be an attacker's, rebound to this address."""
    web = config().web
    known = LOOPBACK | {name.lower().strip("[]") for name in (web.host, *web.allowed_hosts)}
    try:
        asked = urlsplit(f"//{request.host}").hostname
    except ValueError:
        asked = None
    if asked not in known:
        text = "This host name is not among web.allowed_hosts in the lane's config.\n"
        abort(Response(text, 400, mimetype="text/plain"))


def _check_origin() -> None:
    """Beside the token, and in its place for Stop."""
    origin = request.headers.get("Origin")
    if request.method == "POST" and origin and origin.partition("://")[2] != request.host:
        abort(403)


def _add_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def install(app: Flask) -> None:
    app.config.update(
        # It signs only form tokens and notices. Open pages fetch a new token after a restart.
        SECRET_KEY=secrets.token_bytes(32),
        SESSION_COOKIE_SAMESITE="Strict",
        WTF_CSRF_TIME_LIMIT=None,
        MAX_CONTENT_LENGTH=MAX_FORM_BYTES,
    )
    app.before_request(_check_host)
    app.before_request(_check_origin)
    csrf.init_app(app)
    app.after_request(_add_headers)
