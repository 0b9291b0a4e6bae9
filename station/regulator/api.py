"""The routes that lanes call, as openapi.json describes them."""

import io
import time
from importlib.resources import files

from flask import Blueprint, Response, jsonify, request
from werkzeug.exceptions import BadRequest, Forbidden, RequestEntityTooLarge, TooManyRequests

from station.records.faults import Unsound
from station.regulator.intake import Intake, NotAdmitted
from station.regulator.store import Store, utc
from station.uplink import protocol
from station.uplink.batches import Batch, Malformed, TooLarge, open_batches


def blueprint(intake: Intake) -> Blueprint:
    bp = Blueprint("api", __name__, url_prefix="/v1")

    @bp.get("/service")
    def service() -> Response:
        intake.store.sql.rows("SELECT 1")  # so that it serves as a health check
        return jsonify(
            version=protocol.VERSION,
            regulator_key=intake.store.signer.public_key,
            time=utc(),
            accepts_simulated=intake.accept_simulated,
            limits={
                "body_bytes": protocol.MAX_BODY_BYTES,
                "unpacked_bytes": protocol.MAX_UNPACKED_BYTES,
                "lines": protocol.MAX_LINES,
                "requests_a_minute": protocol.MAX_REQUESTS_A_MINUTE,
            },
        )

    @bp.get("/openapi.json")
    def openapi() -> Response:
        document = files(__package__).joinpath("openapi.json").read_bytes()
        return Response(document, mimetype="application/json")

    @bp.post("/batches")
    def batches() -> Response:
        try:
            signed, _ = intake.receive(_only_batch(intake, request.get_data()))
        except TooLarge as error:
            raise RequestEntityTooLarge(str(error)) from None
        except Malformed as error:
            raise BadRequest(f"the body is not a batch: {error}") from None
        except NotAdmitted as error:
            raise Forbidden(str(error)) from None
        except Unsound as error:
            raise BadRequest(str(error)) from None
        return Response(signed.line(), mimetype="text/plain")

    return bp


def _only_batch(intake: Intake, body: bytes) -> Batch:
    batches = open_batches(io.BufferedReader(io.BytesIO(body)))
    batch, lines = next(batches)
    count_request(intake.store, intake.admit(batch).id, time.time())
    batch.lines.extend(lines)
    if next(batches, None):
        raise Malformed("it holds more than one")
    return batch


def count_request(store: Store, lane: str, now_s: float) -> None:
    """The count is in the database, so that it holds across workers."""
    minute = int(now_s // 60)
    requests = store.sql.value(
        "UPDATE lanes SET requests = CASE WHEN minute = ? THEN requests + 1 ELSE 1 END, minute = ?"
        " WHERE id = ? RETURNING requests",
        (minute, minute, lane),
    )
    if requests > protocol.MAX_REQUESTS_A_MINUTE:
        raise TooManyRequests(
            f"a lane may send {protocol.MAX_REQUESTS_A_MINUTE} requests a minute",
            retry_after=60 - int(now_s % 60),
        )
