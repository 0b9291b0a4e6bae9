import ipaddress
import json
import socket
import ssl
import threading
from datetime import UTC, datetime, timedelta

import msgspec
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from procedures.messages import BadInput
from station.config import UploadSettings
from station.records.directory import take_lock
from station.records.journal import Journal
from station.records.reader import Reader
from station.records.signing import Signed, Signer
from station.simulated.config import simulated_config, write_config
from station.uplink import backlog
from station.uplink.http import HttpTransport, ping, wait_asked_s
from station.uplink.transport import TryLater, Undelivered
from station.uplink.upload import Outcome, upload
from tests.station.records.lanes import add
from tests.station.regulator.office import relay_to, serving


def send(lane, url, waits=None, **options):
    waits = [] if waits is None else waits
    return upload(lane.dir, HttpTransport(url, **options), sleep=waits.append)


def test_the_command_sends_beside_a_running_lane(office, lane, cli):
    with Reader.open(lane.dir) as reader:
        assert (backlog(lane.dir).pending, backlog(lane.dir).oldest) == (
            lane.last,
            reader.entry(1).at,
        )
    with serving(relay_to(office)) as url, Journal.open(lane.dir, simulated=True):
        outcome = cli("upload", "--url", url + "/", "--data-dir", lane.dir, "--json").json
        assert abs(ping(url) - datetime.now(UTC)) < timedelta(minutes=5)
    assert outcome == {"sent": lane.last, "pending": 0, "error": None}
    after = backlog(lane.dir)
    assert (after.delivered, after.oldest, after.url, after.last_error) == (
        lane.last,
        None,
        url,
        None,
    )


def test_the_config_gives_the_url_and_the_directory(office, lane, cli, tmp_path):
    config, path = simulated_config(lane.dir), tmp_path / "lane.toml"
    write_config(config, path)
    assert "upload.url" in cli("upload", "--config", path).refusal
    with serving(relay_to(office)) as url:
        write_config(msgspec.structs.replace(config, upload=UploadSettings(url=url)), path)
        assert cli("upload", "--config", path).out == f"Sent {lane.last} entries; 0 pending.\n"


def test_a_dead_link_fails_with_its_cause_and_loses_nothing(lane, cli):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        outcome = cli("upload", "--url", url, "--retries", 0, "--data-dir", lane.dir, "--json")
        with pytest.raises(Undelivered, match="refused"):
            ping(url)
    assert (outcome.status, json.loads(outcome.out)["pending"]) == (1, lane.last)
    assert outcome.err == f"station: {url} is unreachable: Connection refused\n"
    assert "refused" in backlog(lane.dir).last_error


def test_waits_double_and_then_it_gives_up(lane):
    waits = []
    with serving(lambda handler, body: (500, {}, b"")) as url:
        assert send(lane, url, waits) == Outcome(0, lane.last, f"{url} answered 500")
    assert all(top / 2 <= wait <= top for wait, top in zip(waits, (0.5, 1, 2, 4), strict=True))


def test_retry_after_is_obeyed(office, lane):
    waits, refusals = [], [(429, {"Retry-After": 17}, b""), (503, {"Retry-After": 86_400}, b"")]
    relay = relay_to(office)
    with serving(lambda *request: refusals.pop(0) if refusals else relay(*request)) as url:
        assert "asks to wait 86400 s" in send(lane, url, waits).error
        assert waits == [17]
        assert send(lane, url) == Outcome(lane.last, 0)


@pytest.mark.parametrize(
    ("header", "wait_s"),
    [
        ("120", 120),
        ("Mon, 02 Mar 2026 12:01:30 GMT", 90),
        ("Sun, 01 Mar 2026 12:00:00 GMT", 0),
        *((odd, 0) for odd in ("", "-5", "nan", "soon", "²", "Mon, 99 Mar 99999999999 1:2")),
    ],
)
def test_retry_after_is_seconds_or_a_date(header, wait_s):
    assert wait_asked_s(header, datetime(2026, 3, 2, 12, tzinfo=UTC)) == wait_s


@pytest.mark.parametrize(
    "reply",
    [
        (200, {}, b"<html>Top up your SIM card</html>"),
        (200, {}, b'{"sent": 999, "pending": 0}'),
        (204, {}, b""),
        (302, {"Location": "/elsewhere"}, b""),
        (403, {}, b'{"error": "\\u001b[2J"}'),
    ],
)
def test_nothing_but_a_receipt_counts(lane, reply):
    paths = set()
    with serving(lambda handler, body: paths.add(handler.path) or reply) as url:
        outcome = send(lane, url)
        assert paths == {"/v1/batches"}
        with pytest.raises(Undelivered):
            ping(url)
    assert (outcome.sent, outcome.pending, outcome.error.isprintable()) == (0, lane.last, True)


class Meddler:
    """A link that alters receipts."""

    def __init__(self, office, alter):
        self.url, self.exchange = office.url, lambda batch: alter(office.exchange(batch))


def with_fields(signed, signer=None, **fields):
    data = json.dumps(json.loads(signed.payload) | fields).encode()
    return (
        signer.sign_bytes("receipt", data) if signer else Signed("receipt", signed.signature, data)
    )


@pytest.mark.parametrize("way", ["edited", "another key", "replayed", "another history"])
def test_a_false_receipt_delivers_nothing(office, lane, way):
    seen = []
    upload(lane.dir, Meddler(office, lambda signed: seen.append(signed) or signed))
    [last] = add(lane.dir, "clean")
    stranger, mark = Signer(), {"seq": last, "hash": "1" * 64}
    alter = {
        "edited": lambda signed: with_fields(signed, stored=1),
        "another key": lambda s: with_fields(s, stranger, regulator_key=stranger.public_key),
        "replayed": lambda signed: seen[-1],
        "another history": lambda s: with_fields(s, office.store.signer, tip=mark, held=mark),
    }[way]
    outcome = upload(lane.dir, Meddler(office, alter), sleep=lambda s: None)
    assert (outcome.sent, outcome.pending, bool(outcome.error)) == (0, last - lane.last, True)


def test_a_new_regulator_key_counts_only_when_given(office, lane):
    office.upload(lane.dir)
    office.store.signer = Signer()
    assert "--regulator-key" in office.upload(lane.dir).error
    assert upload(lane.dir, office, regulator_key=office.store.signer.public_key).error is None
    assert office.upload(lane.dir).error is None


def test_batches_shrink_until_a_poor_link_carries_them(office, lane):
    add(lane.dir, *["worn-catalyst"] * 6)

    class Poor:
        url = office.url

        def exchange(self, batch):
            if len(batch.text()) > 200_000:
                raise TryLater("the connection broke off")
            return office.exchange(batch)

    assert upload(lane.dir, Poor(), sleep=lambda s: None).pending == 0


def test_there_is_one_upload_at_a_time(office, lane):
    with take_lock(lane.dir / "upload.lock", ""):
        assert office.upload(lane.dir) == Outcome(0, lane.last, "another upload is running")


def test_a_reply_that_trickles_without_end_is_cut_off():
    done = threading.Event()

    def trickle(handler, body):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 999999\r\n\r\n")
        while not done.wait(0.01):
            handler.wfile.write(b" ")

    with serving(trickle) as url, pytest.raises(Undelivered):
        ping(url, timeout_s=0.1)
    done.set()


@pytest.mark.parametrize(
    "url",
    [
        *("http://regulator.test", "http://192.0.2.1", "http://127.0.0.1.regulator.test"),
        *("http://localhost@regulator.test", "ftp://localhost", "localhost:8090", "https://"),
        *("https://a..test", "https://[", "https://regulator.test:x", "https://a.test/a b\r\n:"),
    ],
)
def test_a_url_must_be_https_off_loopback(url):
    with pytest.raises(BadInput, match="URL"):
        HttpTransport(url)  # which connects to nothing until it is used


def tls_for(address, path):
    """A server's context, with a certificate that vouches for itself, written to `path`."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Test")])
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    day = timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(names, critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context


def test_https_checks_the_certificate_and_its_name(office, lane, tmp_path):
    pem = tmp_path / "server.pem"
    with serving(relay_to(office), tls_for("127.0.0.2", pem)) as url:
        assert "IP address mismatch" in send(lane, url, ca_file=pem).error
    with serving(relay_to(office), tls_for("127.0.0.1", pem)) as url:
        assert "is not trusted" in send(lane, url).error
        assert send(lane, url, ca_file=pem) == Outcome(lane.last, 0)
    with pytest.raises(BadInput, match="no certificate"):
        HttpTransport(url, lane.dir / "identity.json")
