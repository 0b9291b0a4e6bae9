"""How a page reaches the lane, and who may open it.

The controller decides what a user may do. The roles here keep people off pages that are not
theirs, which matters most for pages that only read the journal.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from typing import TypeVar, overload

from flask import Flask, current_app, g, request

from procedures.messages import Message
from station.api.client import Client, ControllerDown, Forbidden, NotLoggedIn
from station.api.commands import ListUsers, LogIn, WhoAmI
from station.api.roles import Command, Role, User
from station.api.state import LaneState
from station.config import Config
from station.records.reader import Reader
from web_ui import forms

T = TypeVar("T")
View = TypeVar("View", bound=Callable[..., object])

# The controller's own token, so a log-in outlives this process and the browser.
LOGIN_COOKIE = "login"


def allow(roles: frozenset[Role] | None) -> Callable[[View], View]:
    """Say who may use a view; `None` needs no log-in. It goes under the route's decorator."""

    def mark(view: View) -> View:
        vars(view)["roles"] = roles
        return view

    return mark


def roles_of(endpoint: str) -> frozenset[Role] | None:
    """A view without `allow` is open to nobody."""
    if endpoint.rpartition(".")[2] == "static":
        return None
    return getattr(current_app.view_functions[endpoint], "roles", frozenset())


def config() -> Config:
    lane_config: Config = current_app.config["LANE"]
    return lane_config


def client() -> Client:
    return Client(config().data_dir)


def reader() -> Reader:
    """The journal, read-only, until the request ends."""
    if "reader" not in g:
        g.reader = Reader.open(config().data_dir)
    opened: Reader = g.reader
    return opened


@overload
def call(command: Command) -> None: ...
@overload
def call(command: Command, *, reply: type[T]) -> T: ...
def call(command: Command, *, reply: type[T] | None = None) -> T | None:
    """Send a command as whoever is logged in. Let its refusal rise: `errors` shows it."""
    session = request.cookies.get(LOGIN_COOKIE)
    if reply is None:
        return client().call(command, session)
    return client().call(command, session, reply=reply)


def lane_state() -> LaneState:
    """Where the lane was when this request first asked."""
    if "lane_state" not in g:
        g.lane_state = client().state()
    state: LaneState = g.lane_state
    return state


def lane_time() -> datetime:
    """By the lane's own clock, which a supervisor may have set apart from this machine's."""
    with closing(client().watch(once=True)) as updates:
        return next(update.live.now for update in updates if update.live).astimezone()


def current_user() -> User | None:
    if "user" not in g:
        try:
            g.user = call(WhoAmI(), reply=User) if LOGIN_COOKIE in request.cookies else None
        except NotLoggedIn:
            g.user = None
    user: User | None = g.user
    return user


def may(endpoint: str) -> bool:
    """Whether to offer a link or a button."""
    roles = roles_of(endpoint)
    if roles is None:  # Stop and the style sheets must not wait for the controller's answer
        return True
    user = current_user()
    return user is not None and user.role in roles


def supervisors() -> list[str]:
    return [u.name for u in call(ListUsers(), reply=list[User]) if u.role is Role.SUPERVISOR]


def approval() -> LogIn | None:
    """What the `approval` macro's fields hold: the `supervisor` of an `Approval` command."""
    if not (name := forms.text("supervisor")):
        return None
    # A forgotten PIN must not count among the wrong ones that lock the supervisor out.
    field = "supervisor_pin"
    return LogIn(name, forms.required(field, Message("Supervisor's PIN"), forms.text(field)))


def _check_role() -> None:
    if request.endpoint is None or may(request.endpoint):
        return
    if current_user() is None:
        raise NotLoggedIn(Message("Please log in."))
    raise Forbidden(Message("Your account may not open this page."))


def _close_reader(_: BaseException | None) -> None:
    if opened := g.pop("reader", None):
        opened.close()


def _surroundings() -> dict[str, object]:
    """What the frame of every page shows. An error page must render with no controller."""
    if "controller_down" not in g:
        with suppress(ControllerDown):
            return {"lane": lane_state(), "user": current_user(), "settings": config()}
    return {"lane": None, "user": None, "settings": config()}


def install(app: Flask) -> None:
    app.before_request(_check_role)
    app.teardown_appcontext(_close_reader)
    app.context_processor(_surroundings)
    app.jinja_env.globals.update(may=may, supervisors=supervisors, current_user=current_user)
