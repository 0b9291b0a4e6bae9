"""The service against its OpenAPI file, and against bodies that no lane would send."""

import gzip
import json
from hashlib import sha256
from importlib.resources import files

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from werkzeug.exceptions import TooManyRequests

from station.records.identity import identity_in
from station.regulator.api import count_request
from station.uplink import protocol
from tests.station.records.lanes import key_in, payload, sign, sql
from tests.station.regulator.office import on_both, packer_of

OPENAPI = json.loads(files("station.regulator").joinpath("openapi.json").read_text())
SCHEMAS = OPENAPI["components"]["schemas"]
LIMITS = {
    name: rule["const"]
    for name, rule in SCHEMAS["Service"]["properties"]["limits"]["properties"].items()
}


def conform(value, schema):
    Draft202012Validator(schema | {"components": OPENAPI["components"]}).validate(value)


def documented(reply):
    """The reply's status, once it is seen to be as the OpenAPI file says."""
    request = reply.request
    promised = OPENAPI["paths"][request.path][request.method.lower()]["responses"]
    promised = promised[str(reply.status_code)]
    conform(
        reply.json if reply.is_json else reply.text, promised["content"][reply.mimetype]["schema"]
    )
    for header in promised.get("headers", ()):
        assert int(reply.headers[header]) > 0
    return reply.status_code


def line(key, purpose, data):
    return b"%s %s %s\n" % (purpose.encode(), sign(key, purpose, data).hex().encode(), data)


def batch_by_hand(lane, content=b"", /, **changes):
    """Made from the documents alone, as another vendor would."""
    manifest = {
        "version": 1,
        "lane": identity_in(lane.dir).id,
        "sent": "2026-03-02T12:00:00+08:00",
        "nonce": "1",
        "last": {"seq": lane.last, "hash": sha256(payload(lane.dir, lane.last)).hexdigest()},
        "after": 0,
        "content": sha256(content).hexdigest(),
    }
    conform(manifest, SCHEMAS["Manifest"])
    return line(key_in(lane.dir), "batch", json.dumps(manifest | changes).encode()) + content


def test_the_file_is_valid_and_names_every_route(office):
    validate(OPENAPI)
    routes = {
        (rule.rule, method.lower())
        for rule in office.app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
        if rule.endpoint.startswith("api.")
    }
    assert routes == {(path, verb) for path, verbs in OPENAPI["paths"].items() for verb in verbs}
    assert office.client.get("/v1/openapi.json").json == OPENAPI
    assert documented(office.client.get("/v1/service")) == 200


def test_a_client_written_from_the_file_gets_its_receipt(office, lane):
    key = key_in(lane.dir)
    [(text,)] = sql(lane.dir, "SELECT text FROM programmes")
    lines = [line(key, "programme", json.dumps(text).encode())]
    lines += [line(key, "entry", payload(lane.dir, seq)) for seq in range(1, lane.last + 1)]
    reply = office.post(gzip.compress(batch_by_hand(lane, b"".join(lines))))
    assert documented(reply) == 200
    receipt = json.loads(reply.text.split(" ", 2)[2])
    conform(receipt, SCHEMAS["Receipt"] | {"additionalProperties": False})
    assert (receipt["held"]["seq"], receipt["stored"]) == (lane.last, lane.last)
    assert office.flags(lane.dir) == []


def test_our_own_manifests_conform(lane):
    with packer_of(lane.dir) as packer:
        for batch in (packer.enquiry(), packer.enquiry("1" * 64), packer.entries(0, 3, ())[0]):
            strictly = SCHEMAS["Manifest"] | {"additionalProperties": False}
            conform(json.loads(batch.signed.payload), strictly)


BODIES = {
    "nothing": (400, lambda lane: b""),
    "JSON": (400, lambda lane: b'{"entries": []}'),
    "cut short": (400, lambda lane: gzip.compress(batch_by_hand(lane))[:-9]),
    "two batches": (400, lambda lane: batch_by_hand(lane) * 2),
    "lines added": (400, lambda lane: batch_by_hand(lane) + b"entry " + b"0" * 128 + b" {}\n"),
    "a newer version": (400, lambda lane: batch_by_hand(lane, version=2)),
    "a negative place": (400, lambda lane: batch_by_hand(lane, after=-1)),
    "a huge place": (400, lambda lane: batch_by_hand(lane, after=10**30)),
    "deep nesting": (400, lambda lane: b"batch " + b"0" * 128 + b' {"x":' + b"[" * 15_000),
    "an unknown lane": (403, lambda lane: batch_by_hand(lane, lane="0" * 16)),
    "a changed manifest": (403, lambda lane: batch_by_hand(lane).replace(b"+08", b"+09")),
    "a large body": (413, lambda lane: bytes(LIMITS["body_bytes"] + 1)),
    "many lines": (413, lambda lane: batch_by_hand(lane, b"x\n" * (LIMITS["lines"] + 1))),
    "blank lines": (413, lambda lane: batch_by_hand(lane) + b"\n" * 10**6),
    "one endless line": (
        413,
        lambda lane: gzip.compress(batch_by_hand(lane)) + gzip.compress(bytes(2**22)) * 250,
    ),
    "a bomb": (
        413,
        lambda lane: (
            gzip.compress(batch_by_hand(lane)) + gzip.compress(b"x" * 2**20 + b"\n") * 1000
        ),
    ),
}


@pytest.mark.parametrize("name", BODIES)
def test_a_bad_body_is_refused_as_documented_and_blames_no_lane(office, lane, name):
    status, body = BODIES[name]
    assert documented(office.post(body(lane))) == status
    assert (office.stored(), office.flags(lane.dir)) == (0, [])


@on_both
def test_the_rate_limit_holds_for_a_minute(office, lane, monkeypatch):
    monkeypatch.setattr(protocol, "MAX_REQUESTS_A_MINUTE", 2)
    lane_id = identity_in(lane.dir).id
    for now_s in (60, 61, 120, 130):
        count_request(office.store, lane_id, now_s)
    with pytest.raises(TooManyRequests) as refusal:
        count_request(office.store, lane_id, 135.5)
    assert refusal.value.retry_after == 45
    assert 429 in [documented(office.post(batch_by_hand(lane))) for _ in range(5)]


@settings(suppress_health_check=list(HealthCheck), max_examples=150)
@given(st.data())
def test_no_body_gets_an_undocumented_answer(office, lane, data):
    def mangled(text):
        at = data.draw(st.integers(0, len(text)))
        return (
            text[:at] + data.draw(st.binary(max_size=6)) + text[at + data.draw(st.integers(0, 6)) :]
        )

    key, entry = key_in(lane.dir), payload(lane.dir, 1)
    body = data.draw(
        st.sampled_from(
            [
                lambda: mangled(batch_by_hand(lane)),
                lambda: mangled(gzip.compress(batch_by_hand(lane), mtime=0)),
                lambda: batch_by_hand(lane, mangled(line(key, "entry", entry))),
                lambda: batch_by_hand(lane, line(key, "entry", mangled(entry))),
                lambda: batch_by_hand(lane, line(key, "programme", mangled(b'"format = 1"'))),
            ]
        )
    )
    assert documented(office.post(body())) < 500
