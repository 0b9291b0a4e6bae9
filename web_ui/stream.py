"""The lane's updates, as server-sent events. They need no log-in, and name no vehicle or person."""

import time
import zlib
from collections.abc import Iterator
from contextlib import closing
from threading import BoundedSemaphore

import msgspec
from flask import Blueprint, Response

from station.api.client import Client, ControllerDown
from station.api.state import LaneState, Live
from web_ui.access import allow, client
from web_ui.i18n import language, say

# Each stream holds one of the server's threads. Screens beyond these get one update a request,
# and ask again: slower, but they can never take the thread that Stop needs.
MAX_STREAMS = 8
RETRY_MS = 300
LIVE_EVERY_S = 0.03  # a sped-up simulation sends more than a screen can draw

bp = Blueprint("stream", __name__)
_places = BoundedSemaphore(MAX_STREAMS)


@bp.app_template_filter()
def state_key(state: LaneState) -> str:
    """Tells a page whether it was drawn from the state that the lane is in."""
    return f"{zlib.crc32(msgspec.json.encode(state)):08x}"


def _event(name: str, value: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (name.encode(), msgspec.json.encode(value))


def _state_event(state: LaneState) -> bytes:
    return _event("state", {"key": state_key(state), "stage": state.stage, "phase": state.phase})


def _live_event(live: Live, code: str) -> bytes:
    fields = msgspec.to_builtins(live)
    if live.guidance:
        fields["guidance"]["prompt"] = say(live.guidance.prompt, code)
    return _event("live", fields)


def _events(controller: Client, code: str) -> Iterator[bytes]:
    yield b"retry: %d\n\n" % RETRY_MS
    has_place = _places.acquire(blocking=False)
    next_live_s = 0.0
    try:
        with closing(controller.watch()) as updates:
            for update in updates:
                if update.state:
                    yield _state_event(update.state)
                if update.live and time.monotonic() >= next_live_s:
                    next_live_s = time.monotonic() + LIVE_EVERY_S
                    yield _live_event(update.live, code)
                if not has_place:
                    return
    except ControllerDown:
        yield _event("down", None)
    finally:
        if has_place:
            _places.release()


@bp.get("/events")
@allow(None)
def events() -> Response:
    return Response(_events(client(), language()), mimetype="text/event-stream")
