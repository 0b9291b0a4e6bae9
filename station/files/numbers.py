"""Numbers as people type them, and as spreadsheets of any locale save them."""

import re
import unicodedata
from collections.abc import Iterable

NUMBER = re.compile(r"([+-]?)([0-9.,]*[0-9][.,]?)([eE][+-]?[0-9]{1,3})?")
SPACED_THOUSANDS = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))")
GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}
MAX_LENGTH = 60


class Ambiguous(ValueError):
    """1,234 in a file that does not show whether its comma is a decimal mark."""


def split_number(text: str) -> tuple[str, str, str, str] | None:
    """A cell's sign, digits with their marks, exponent, and whatever follows them."""
    if len(text) > MAX_LENGTH:
        return None
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    text = SPACED_THOUSANDS.sub("", text.removeprefix("=").strip("'\" "))
    found = NUMBER.match(text)
    return (found[1], found[2], found[3] or "", text[found.end() :].strip()) if found else None


def _sure_mark(digits: str) -> str | None:
    """The decimal mark, if these digits can be read only one way."""
    last = digits.rstrip("0123456789")[-1:]
    return last if last and not GROUPED[last].fullmatch(digits) else None


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks that these cells are sure to use."""
    parts = (split_number(cell) for cell in set(cells))
    return frozenset(mark for part in parts if part and (mark := _sure_mark(part[1])))


def to_float(sign: str, digits: str, exponent: str, marks: frozenset[str]) -> float:
    """`marks` are those of the whole file. Raises `ValueError` if this is no number."""
    mark = _sure_mark(digits)
    if mark is None and not digits.isdigit():
        if len(marks) == 1:
            (mark,) = marks
        elif marks or "," in digits:
            raise Ambiguous
    mark = mark or "."
    whole, _, fraction = digits.partition(mark)
    group = "," if mark == "." else "."
    if GROUPED[group].fullmatch(whole):
        whole = whole.replace(group, "")
    return float(f"{sign}{whole}.{fraction}{exponent}")
