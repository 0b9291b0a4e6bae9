"""Batches: a manifest, programmes and entries, one signed line each. A file is several in a row."""

import gzip
import secrets
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from io import BufferedIOBase, BufferedReader

import msgspec

from procedures.messages import BadInput
from station.records.faults import Fault, Unsound
from station.records.identity import Identity
from station.records.reader import Reader
from station.records.sealing import ENTRY, MAX_ENTRY_BYTES, unpack
from station.records.signing import Signed, Signer, sha256
from station.uplink.protocol import (
    BATCH,
    MAX_LINES,
    MAX_UNPACKED_BYTES,
    PROGRAMME,
    VERSION,
    Manifest,
    Mark,
)

MAX_LINE_BYTES = MAX_ENTRY_BYTES + 200
MAX_MANIFEST_BYTES = 16_384
BATCH_ENTRIES = 200
BATCH_BYTES = 2**20  # before compression, which leaves about a sixth
GZIP_MAGIC = b"\x1f\x8b"
UTF8_BOM = b"\xef\xbb\xbf"


class Malformed(BadInput):
    """Not a batch at all."""


class TooLarge(Malformed):
    pass


class NewerBatch(Unsound):
    """Or so its manifest says: `signed` is not yet checked."""

    def __init__(self, signed: Signed, version: int) -> None:
        detail = f"the batch has version {version}, and this software reads up to {VERSION}"
        super().__init__(Fault.UPGRADE_NEEDED, detail)
        self.signed = signed


@dataclass
class Batch:
    signed: Signed
    manifest: Manifest
    lines: list[Signed] = field(default_factory=list)

    def is_by(self, identity: Identity) -> bool:
        return self.manifest.lane == identity.id and self.signed.is_by(identity.public_key)

    def is_intact(self) -> bool:
        return _content_hash(self.lines) == self.manifest.content

    def entries(self) -> list[Signed]:
        return [line for line in self.lines if line.purpose != PROGRAMME]

    def programmes(self) -> dict[str, str]:
        """Texts by their hash. One that was changed has another hash, and so is never used."""
        texts = []
        for line in self.lines:
            if line.purpose == PROGRAMME:
                with suppress(ValueError):
                    texts.append(msgspec.json.decode(line.payload, type=str))
        return {sha256(text.encode()): text for text in texts}

    def text(self) -> bytes:
        return b"".join(line.line() for line in (self.signed, *self.lines))


def _content_hash(lines: Sequence[Signed]) -> str:
    return sha256(b"".join(line.line() for line in lines))


class Packer:
    """Makes batches of a lane's journal."""

    def __init__(self, reader: Reader, signer: Signer) -> None:
        self._reader = reader
        self._signer = signer

    def mark(self, seq: int) -> Mark:
        with suppress(Unsound):
            if signed := self._reader.signed(seq):
                return Mark(seq, signed.digest)
        return Mark(seq)

    def enquiry(self, lacks: str | None = None) -> Batch:
        """Asks where to go on from. After a parting it names places ever further back."""
        last = self._reader.last_seq()
        steps = range(last.bit_length()) if lacks else ()
        marks = tuple(self.mark(last - 2**step) for step in steps)
        return self._batch(0, [], lacks=lacks, marks=marks)

    def entries(
        self, after: int, through: int, known: Collection[str], most_bytes: int = BATCH_BYTES
    ) -> tuple[Batch, int]:
        """The next entries, behind the programmes not yet `known`, and the last one's number."""
        lines, size, end = self._programmes(known), 0, after
        rows = self._reader.rows(after, through)
        for count, (end, _, _, packed, signature) in enumerate(rows, 1):
            lines.append(_as_it_stands(end, packed, signature))
            size += len(lines[-1].payload)
            if size >= most_bytes or count >= BATCH_ENTRIES:
                break
        else:
            end = through
        return self._batch(after, lines), end

    def _programmes(self, known: Collection[str]) -> list[Signed]:
        lines = []
        for digest in self._reader.programme_digests():
            if digest not in known:
                with suppress(Unsound):  # whoever checks a record that needs it will say so
                    lines.append(self._signer.sign(PROGRAMME, self._reader.programme_text(digest)))
        return lines

    def _batch(
        self,
        after: int,
        lines: list[Signed],
        lacks: str | None = None,
        marks: tuple[Mark, ...] = (),
    ) -> Batch:
        manifest = Manifest(
            version=VERSION,
            lane=self._reader.identity.id,
            sent=datetime.now(UTC),
            nonce=secrets.token_hex(16),
            last=self.mark(self._reader.last_seq()),
            after=after,
            content=_content_hash(lines),
            lacks=lacks,
            marks=marks,
        )
        return Batch(self._signer.sign(BATCH, manifest), manifest, lines)


def _as_it_stands(seq: int, packed: bytes, signature: bytes) -> Signed:
    """A damaged entry goes too, as an empty one: the regulator should learn of it."""
    with suppress(Unsound):
        signed = unpack(seq, packed, signature)
        if len(signed.signature) == 64 and b"\n" not in signed.payload:
            return signed
    return Signed(ENTRY, bytes(64), b"{}")


def read_batches(file: BufferedReader) -> Iterator[Batch]:
    """Batches from a file or request body, plain or gzip, in bounded memory. None is checked."""
    for batch, lines in open_batches(file):
        batch.lines.extend(lines)
        yield batch


def open_batches(file: BufferedReader) -> Iterator[tuple[Batch, Iterator[Signed]]]:
    """Each manifest, with its lines still unread: a stranger's batch is not worth unpacking."""
    source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MAGIC else file
    lines = _Lines(source)
    if lines.ahead is None:
        raise Malformed("it is empty")
    while lines.ahead is not None:
        yield _manifest(lines.ahead, lines.number), lines.until_manifest()


class _Lines:
    def __init__(self, source: BufferedIOBase) -> None:
        self._source = source
        self.number = 0
        self.ahead = self._read(MAX_MANIFEST_BYTES)

    def until_manifest(self) -> Iterator[Signed]:
        size = 0
        for _ in range(MAX_LINES + 1):
            self.ahead = line = self._read(MAX_LINE_BYTES)
            if line is None or line.startswith(b"batch "):
                return
            size += len(line)
            if size > MAX_UNPACKED_BYTES:
                raise TooLarge(f"a batch may unpack to {MAX_UNPACKED_BYTES} bytes at most")
            try:
                yield Signed.parse(line)
            except ValueError:  # left for whoever checks entries to name
                yield Signed(ENTRY, bytes(64), line.rstrip())
        raise TooLarge(f"a batch may have {MAX_LINES} lines at most")

    def _read(self, most_bytes: int) -> bytes | None:
        """The next line that is not blank, as an editor or a mail program may have added some."""
        for _ in range(MAX_LINES):
            self.number += 1
            try:
                line = self._source.readline(most_bytes + 1)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise Malformed(f"its compression is damaged or cut short: {error}") from None
            if self.number == 1:
                line = line.removeprefix(UTF8_BOM)
                if line.strip() and not line.startswith(b"batch "):
                    raise Malformed("it does not begin with a batch's manifest, in UTF-8")
            if len(line) > most_bytes:
                raise TooLarge(f"line {self.number} is longer than {most_bytes} bytes")
            if not line or line.strip():
                return line or None
        raise TooLarge(f"there are over {MAX_LINES} blank lines before line {self.number}")


class _Versioned(msgspec.Struct):
    version: int


def _manifest(line: bytes, number: int) -> Batch:
    try:
        signed = Signed.parse(line)
        version = msgspec.json.decode(signed.payload, type=_Versioned).version
        if signed.purpose == BATCH and version <= VERSION:
            return Batch(signed, msgspec.json.decode(signed.payload, type=Manifest))
    except (ValueError, RecursionError) as error:
        raise Malformed(f"line {number} is not a batch's manifest: {error}") from None
    if signed.purpose != BATCH:
        raise Malformed(f"line {number} is not a batch's manifest")
    raise NewerBatch(signed, version)
