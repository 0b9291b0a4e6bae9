"""A form's fields, as people type them. An empty field is `None`; a bad one is named."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, time
from enum import StrEnum
from typing import TypeVar

from flask import request

from procedures.messages import BadInput, Message

E = TypeVar("E", bound=StrEnum)
T = TypeVar("T")

# A comma before three digits may be a decimal comma or may group thousands, so it is refused.
NUMBER = re.compile(r"-?(?:[0-9]{1,9}(?:\.[0-9]{0,9}|,(?![0-9]{3}$)[0-9]{1,9})?|\.[0-9]{1,9})")
DATE = re.compile(
    r"([0-9]{4})([0-9]{2})([0-9]{2})|([0-9]{4})[-/.年]([0-9]{1,2})[-/.月]([0-9]{1,2})日?"
)
YEARS = range(1900, 2200)


class BadField(BadInput):
    """The page marks the field and leaves all that was typed in place."""

    def __init__(self, field: str, message: Message) -> None:
        super().__init__(message)
        self.field = field


def text(field: str) -> str:
    return request.values.get(field, "").strip()


def _folded(field: str) -> str:
    """A Chinese input method types full-width digits, and a full stop of its own."""
    return "".join(unicodedata.normalize("NFKC", text(field)).replace("。", ".").split())


def _bad(field: str, label: Message, wanted: Message) -> BadField:
    values: dict[str, str | int | float | Message] = {
        "name": label,
        "wanted": wanted,
        "typed": text(field)[:30],
    }
    return BadField(field, Message("%(name)s: enter %(wanted)s, not '%(typed)s'.", values))


def number(field: str, label: Message) -> float | None:
    if not (typed := _folded(field)):
        return None
    if not NUMBER.fullmatch(typed):
        raise _bad(field, label, Message("a number such as 1250 or 1.6"))
    return float(typed.replace(",", "."))


def whole(field: str, label: Message) -> int | None:
    if not (typed := _folded(field)):
        return None
    if not re.fullmatch(r"-?[0-9]{1,9}", typed):
        raise _bad(field, label, Message("a whole number"))
    return int(typed)


def day(field: str, label: Message) -> date | None:
    if not (typed := _folded(field)):
        return None
    match = DATE.fullmatch(typed)
    with suppress(ValueError):
        if match and (found := date(*(int(part) for part in match.groups() if part))).year in YEARS:
            return found
    raise _bad(field, label, Message("a date such as 2018-06-30"))


def time_of_day(field: str, label: Message) -> time | None:
    if not (typed := _folded(field)):
        return None
    if match := re.fullmatch(r"([01]?[0-9]|2[0-3])[:.]?([0-5][0-9])", typed):
        return time(int(match[1]), int(match[2]))
    raise _bad(field, label, Message("a time such as 08:30"))


def choice(field: str, label: Message, kind: type[E]) -> E | None:
    if not (typed := text(field)):
        return None
    try:
        return kind(typed)
    except ValueError:
        raise _bad(field, label, Message("one of the choices shown")) from None


def required(field: str, label: Message, value: T | None) -> T:
    """`required("mass", label, number("mass", label))` refuses an empty field."""
    if value is None or value == "":
        raise BadField(field, Message("%(name)s is needed.", {"name": label}))
    return value
