"""Refusals and faults, as a page or, for a form that the page's script sent, as one line."""

from flask import Flask, Response, g, jsonify, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from procedures.messages import BadInput, Message
from station.api.client import ControllerDown, Forbidden, NotLoggedIn
from web_ui.forms import BadField
from web_ui.i18n import say

STATUS = {Forbidden: 403, ControllerDown: 503}
HTTP_CAUSES = {
    403: Message("Your account may not open this page."),
    404: Message("There is no such page or record."),
    413: Message("That is too much text for this form."),
    500: Message("Something went wrong in this page. A running test is not affected."),
}


def _from_script() -> bool:
    return request.headers.get("X-Requested-With") == "form"


def _show(cause: Message, status: int, field: str | None = None) -> ResponseReturnValue:
    if _from_script():
        return jsonify(error=say(cause), field=field), status
    return render_template("error.html", cause=cause, status=status), status


def _refused(error: BadInput) -> ResponseReturnValue:
    if isinstance(error, ControllerDown):
        g.controller_down = True  # the error page need not wait for it a second time
    field = error.field if isinstance(error, BadField) else None
    return _show(error.message, STATUS.get(type(error), 400), field)


def _log_in_first(_: NotLoggedIn) -> ResponseReturnValue:
    back = request.full_path.rstrip("?") if request.method == "GET" else "/"
    return redirect(url_for("accounts.log_in", next=None if back == "/" else back), 303)


def _stale_form(_: CSRFError) -> ResponseReturnValue:
    return _show(Message("This page was out of date. Try again."), 400)


def _http_error(error: HTTPException) -> ResponseReturnValue:
    status = error.code or 500
    return _show(HTTP_CAUSES.get(status, Message("The request was not understood.")), status)


def _hand_redirect_to_script(response: Response) -> Response:
    """A script cannot see a redirect; following it would draw the next page twice."""
    if _from_script() and response.status_code in (302, 303):
        response.status_code = 204
        response.set_data(b"")
    return response


def install(app: Flask) -> None:
    app.register_error_handler(BadInput, _refused)
    app.register_error_handler(NotLoggedIn, _log_in_first)
    app.register_error_handler(CSRFError, _stale_form)
    app.register_error_handler(HTTPException, _http_error)
    app.after_request(_hand_redirect_to_script)
