"""Bounded reading, and decoding of text as editors and spreadsheets save it."""

import codecs
from pathlib import Path

from procedures.messages import BadInput

MB = 1024 * 1024

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """A file's content. No more than the limit is ever read, be it a pipe or a device."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise BadInput(f"{path}: the file is larger than the limit of {max_bytes / MB:g} MB")
    return data


def encodings_of(data: bytes) -> tuple[str, ...]:
    """The encodings to try, in order."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return (encoding,)
    # In UTF-16 without a mark each ASCII character has a zero byte. A stray one is damage.
    unpadded = data.rstrip(b"\0")
    if unpadded.count(0) > len(unpadded) / 8:
        return ("utf-16-le",) if data[1::2].count(0) > data[::2].count(0) else ("utf-16-be",)
    # Keys and numbers are ASCII, so a wrong guess between the last two only garbles prose.
    return ("utf-8", "gb18030", "cp1252")


def decode(data: bytes, name: object) -> str:
    """Text with `\\n` line ends and no byte-order mark. `name` is what an error calls it."""
    for encoding in encodings_of(data):
        try:
            text = data.decode(encoding).rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    raise BadInput(f"{name}: this is not text in UTF-8, UTF-16 or GBK")


def read_text(path: Path, max_bytes: int = MB) -> str:
    return decode(read_bytes(path, max_bytes), path)
