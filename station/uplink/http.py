"""The transport of station/regulator/openapi.json."""

import gzip
import http.client
import ipaddress
import socket
import ssl
import threading
from contextlib import closing, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from urllib.parse import urlsplit

import msgspec

from procedures.messages import BadInput
from station import __version__
from station.records.entries import Moment
from station.records.signing import Signed
from station.terminal import printable
from station.uplink.batches import Batch
from station.uplink.protocol import RECEIPT
from station.uplink.transport import TryLater, Undelivered

TIMEOUT_S = 30.0
SLOWEST_BYTES_A_SECOND = 1000  # a poor GPRS link
MAX_REPLY_BYTES = 2**18
PASSING = (408, 425, 429)


class _Refusal(msgspec.Struct):
    error: str


class _Service(msgspec.Struct):
    regulator_key: str
    time: Moment


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class HttpTransport:
    """Follows no redirect, and has no way to turn the certificate check off."""

    def __init__(
        self, url: str, ca_file: Path | str | None = None, timeout_s: float = TIMEOUT_S
    ) -> None:
        self.url = url.strip().rstrip("/")
        self._timeout_s = timeout_s
        try:
            parts = urlsplit(self.url)
            self._host, self._port, self._path = parts.hostname or "", parts.port, parts.path
            self._host.encode("idna")
        except ValueError as error:
            raise BadInput(f"The regulator's URL {url!r} is not valid: {error}.") from None
        if parts.username is not None or parts.query or parts.fragment:
            raise BadInput("The regulator's URL may hold no user, password, query or fragment.")
        plain = self.url.isprintable() and " " not in self.url and self._path.isascii()
        if parts.scheme not in ("http", "https") or not self._host or not plain:
            raise BadInput(f"The regulator's URL must look like https://host/path, not {url!r}.")
        if parts.scheme == "http" and not is_loopback(self._host):
            raise BadInput(
                f"{self._host} is not this machine, so its URL must begin with https://."
            )
        self._tls = _tls_context(ca_file) if parts.scheme == "https" else None

    def exchange(self, batch: Batch) -> Signed:
        reply = self.request("POST", "/v1/batches", gzip.compress(batch.text(), 6))
        with suppress(ValueError):
            signed = Signed.parse(reply)
            if signed.purpose == RECEIPT:
                return signed
        raise TryLater(f"{self.url} answered, but not with a receipt")

    def request(self, method: str, path: str, body: bytes = b"") -> bytes:
        try:
            status, retry_after, reply = self._round_trip(method, path, body)
        except ssl.SSLCertVerificationError as error:
            raise Undelivered(
                f"the certificate of {self.url} is not trusted: {error.verify_message}"
            ) from None
        except (OSError, http.client.HTTPException) as error:
            raise TryLater(f"{self.url} is unreachable: {_cause(error)}") from None
        if status == 200:
            return reply
        cause = f"{self.url} answered {status}"
        with suppress(ValueError, RecursionError):
            cause += f": {printable(msgspec.json.decode(reply, type=_Refusal).error[:300])}"
        if status in PASSING or status >= 500:
            raise TryLater(cause, wait_asked_s(retry_after, datetime.now(UTC)))
        raise Undelivered(cause)

    def _round_trip(self, method: str, path: str, body: bytes) -> tuple[int, str, bytes]:
        connection = (
            http.client.HTTPSConnection(
                self._host, self._port or 443, timeout=self._timeout_s, context=self._tls
            )
            if self._tls
            else http.client.HTTPConnection(self._host, self._port or 80, timeout=self._timeout_s)
        )
        headers = {"User-Agent": f"im-station/{__version__}", "Content-Type": "application/gzip"}
        with closing(connection):
            connection.connect()
            # The socket's time-out is for silence. This is for a reply that trickles without end.
            deadline = threading.Timer(
                2 * self._timeout_s + len(body) / SLOWEST_BYTES_A_SECOND, _cut, (connection.sock,)
            )
            deadline.start()
            try:
                # In pieces, since the time-out holds for each piece as a whole.
                pieces = [body[start : start + 4096] for start in range(0, len(body), 4096)]
                headers["Content-Length"] = str(len(body))
                connection.request(method, self._path + path, pieces, headers)
                with connection.getresponse() as reply:
                    retry_after = reply.getheader("Retry-After", "")
                    return reply.status, retry_after, reply.read(MAX_REPLY_BYTES)
            finally:
                deadline.cancel()


def ping(url: str, ca_file: Path | str | None = None, timeout_s: float = 5.0) -> datetime:
    """The regulator's time. Raises `Undelivered` with the cause unless one answers."""
    transport = HttpTransport(url, ca_file, timeout_s)
    try:
        return msgspec.json.decode(transport.request("GET", "/v1/service"), type=_Service).time
    except (ValueError, RecursionError):
        raise Undelivered(f"{transport.url} answered, but is not a regulator") from None


def wait_asked_s(retry_after: str, now: datetime) -> float:
    """RFC 9110, 10.2.3: a number of seconds, or a date."""
    if retry_after.isascii() and retry_after.strip().isdigit():
        return float(retry_after)
    try:
        then = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0.0
    return max(0.0, (then.replace(tzinfo=then.tzinfo or UTC) - now).total_seconds())


def _tls_context(ca_file: Path | str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise BadInput(f"{ca_file} holds no certificate in PEM form.") from None
    except OSError as error:
        raise BadInput(f"{ca_file}: {error.strerror}") from None


def _cut(link: socket.socket) -> None:
    with suppress(OSError):
        socket.socket.shutdown(link, socket.SHUT_RDWR)


def _cause(error: Exception) -> str:
    if isinstance(error, socket.gaierror):
        return "its name does not resolve"
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return "the connection broke off"
