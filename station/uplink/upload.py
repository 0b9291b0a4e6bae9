"""Sends the journal in order. Only the regulator's signed receipt makes an entry delivered."""

import random
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import msgspec
from msgspec.structs import replace

from station.records.directory import Busy, sweep, take_lock
from station.records.identity import key_of
from station.records.reader import Reader
from station.records.signing import Signed
from station.terminal import printable
from station.uplink.batches import BATCH_BYTES, Batch, Packer
from station.uplink.protocol import RECEIPT, Mark, Receipt
from station.uplink.state import STATE, UploadState, backlog, read_state, write_state
from station.uplink.transport import Transport, TryLater, Undelivered

LOCK = "upload.lock"
RETRIES = 4  # in a row: any receipt begins the count again
FIRST_WAIT_S = 0.5
LONGEST_WAIT_S = 120.0
SMALLEST_BATCH_BYTES = 2**15


class Outcome(msgspec.Struct, frozen=True):
    sent: int  # entries that got their receipt in this run
    pending: int
    error: str | None = None


def open_receipt(signed: Signed, lane: str, regulator_key: str | None) -> Receipt:
    """Raises `Undelivered` unless it is for this lane, and by that key if one is known."""
    try:
        receipt = msgspec.json.decode(signed.payload, type=Receipt)
    except (ValueError, RecursionError):
        raise TryLater("the regulator's receipt is malformed") from None
    if signed.purpose != RECEIPT or not signed.is_by(receipt.regulator_key):
        raise TryLater("the receipt does not bear the regulator's signature")
    if regulator_key not in (None, receipt.regulator_key):
        raise Undelivered(
            f"the receipt is signed with key {receipt.regulator_key}, not the regulator's "
            f"{regulator_key}. If the regulator confirms a new key, give it with --regulator-key"
        )
    if receipt.lane != lane:
        raise Undelivered(f"the receipt is for lane {receipt.lane}, not {lane}")
    return receipt


def with_receipt(state: UploadState, signed: Signed, receipt: Receipt, mark: Mark) -> UploadState:
    return replace(
        state,
        regulator_key=receipt.regulator_key,
        seq=mark.seq,
        hash=mark.hash,
        receipt=signed.line().decode(errors="replace").rstrip(),
    )


def upload(
    data_dir: Path,
    transport: Transport,
    *,
    regulator_key: str | None = None,
    retries: int = RETRIES,
    sleep: Callable[[float], None] = time.sleep,
) -> Outcome:
    """Send what the regulator lacks. It works beside a running lane, and may be killed at will."""
    with Reader.open(data_dir) as reader:
        packer = Packer(reader, key_of(data_dir, reader.identity))
        try:
            lock = take_lock(data_dir / LOCK, "another upload is running")
        except Busy as busy:
            return Outcome(0, backlog(data_dir).pending, str(busy))
        with lock:
            sweep(data_dir / STATE)
            run = _Run(data_dir, reader, packer, transport, retries, sleep)
            error = run.attempt(regulator_key)
    return Outcome(run.sent, backlog(data_dir).pending, error)


class _Run:
    def __init__(
        self,
        data_dir: Path,
        reader: Reader,
        packer: Packer,
        transport: Transport,
        retries: int,
        sleep: Callable[[float], None],
    ) -> None:
        self._data_dir = data_dir
        self._reader = reader
        self._packer = packer
        self._transport = transport
        self._retries = retries
        self._sleep = sleep
        self._state = read_state(data_dir)
        self._key: str | None = None
        self._batch_bytes = BATCH_BYTES
        self.sent = 0

    def attempt(self, regulator_key: str | None) -> str | None:
        url, state = self._transport.url, self._state
        # The first key seen at a URL is the regulator's from then on.
        self._key = regulator_key or (state.regulator_key if state.key_url in (url, None) else None)
        error = None
        try:
            self._send_all()
        except Undelivered as undelivered:
            error = str(undelivered)
        now = datetime.now().astimezone()
        success = self._state.last_success if error else now
        state = replace(self._state, url=url, last_attempt=now, last_success=success)
        write_state(self._data_dir, replace(state, last_error=error))
        return error

    def _send_all(self) -> None:
        signed, receipt = self._exchange(self._packer.enquiry)
        tip = receipt.tip
        parted = not self._reader.holds(tip.seq, tip.hash)
        if parted:
            signed, receipt = self._exchange(lambda: self._packer.enquiry(lacks=tip.hash))
        self._delivered(signed, receipt, receipt.held if parted else tip)
        # A busy lane may append as we go, and its own `upload` after a test finds the lock taken.
        while self._state.seq < self._reader.last_seq():
            receipt = self._send_batch(receipt.programmes)
        if parted:
            raise Undelivered(
                f"the regulator holds an entry {tip.seq} that this journal does not: an older "
                "copy was put back. The regulator keeps both histories, and has flagged the lane"
            )

    def _send_batch(self, known: tuple[str, ...]) -> Receipt:
        after, through = self._state.seq, self._reader.last_seq()
        signed, receipt = self._exchange(
            lambda: self._packer.entries(after, through, known, self._batch_bytes)[0]
        )
        if receipt.held.seq > after:
            self._delivered(signed, receipt, receipt.held)
            self.sent += receipt.held.seq - after
        if receipt.refusal or receipt.held.seq <= after:
            cause = printable(receipt.refusal or "it gave no cause")[:500]
            raise Undelivered(f"the regulator refused entry {self._state.seq + 1}: {cause}")
        self._batch_bytes = min(BATCH_BYTES, 2 * self._batch_bytes)
        return receipt

    def _delivered(self, signed: Signed, receipt: Receipt, mark: Mark) -> None:
        if not self._reader.holds(mark.seq, mark.hash):
            raise Undelivered(f"the receipt is for an entry {mark.seq} that is not this journal's")
        state = with_receipt(self._state, signed, receipt, mark)
        self._key = state.regulator_key
        self._state = replace(state, key_url=self._transport.url)
        write_state(self._data_dir, self._state)

    def _exchange(self, make: Callable[[], Batch]) -> tuple[Signed, Receipt]:
        failures = 0
        while True:
            batch = make()
            try:
                signed = self._transport.exchange(batch)
                receipt = open_receipt(signed, self._reader.identity.id, self._key)
                if receipt.batch != batch.signed.digest:
                    raise TryLater("the receipt is for another batch")
            except TryLater as error:
                if error.wait_s > LONGEST_WAIT_S:
                    raise Undelivered(f"{error}; it asks to wait {error.wait_s:.0f} s") from None
                if failures >= self._retries:
                    raise
                self._sleep(max(error.wait_s, _back_off_s(failures)))
                failures += 1
                # A link that keeps dropping may still carry something smaller.
                self._batch_bytes = max(SMALLEST_BATCH_BYTES, self._batch_bytes // 2)
            else:
                return signed, receipt


def _back_off_s(failures: int) -> float:
    """Doubling, and spread so that lanes which lost the regulator together do not return so."""
    return min(LONGEST_WAIT_S, FIRST_WAIT_S * 2.0 ** min(failures, 20)) * random.uniform(0.5, 1)
