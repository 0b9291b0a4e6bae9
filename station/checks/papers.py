"""Gas bottles and verification certificates: what may be registered, and what may be used."""

import calendar
from datetime import date, datetime, timedelta

from procedures.checks.gas import blend_range, off_blend
from procedures.checks.names import Device, Grade
from procedures.checks.rules import Blend, CheckRules
from procedures.checks.wording import DEVICES, GRADES, QUANTITIES
from procedures.messages import BadInput, Message
from station.checks.api import RegisterBottle, RegisterVerification
from station.checks.books import Books
from station.records.equipment import Bottle, Cause, Installed, Verified

MAX_NUMBER_CHARS = 40
MAX_NOTE_CHARS = 200
MAX_SHELF_LIFE = timedelta(days=10 * 366)


def new_bottle(rules: CheckRules, command: RegisterBottle, today: date) -> Bottle:
    if problem := _wrong_gas(rules, command.grade, command.blend):
        raise BadInput(problem)
    if command.expires < today:
        raise BadInput(_bottle_expired(command.grade, command.expires))
    if command.expires - today > MAX_SHELF_LIFE:
        raise BadInput(Message("No gas keeps for over ten years. Look at the expiry date again."))
    lot = _number(command.lot)
    return Bottle(grade=command.grade, lot=lot, blend=command.blend, expires=command.expires)


def bottle_problem(rules: CheckRules, books: Books, grade: Grade, now: datetime) -> Message | None:
    bottle = books.body(Bottle, grade)
    if bottle is None:
        return Message("%(gas)s: no bottle is registered. Register one.", {"gas": GRADES[grade]})
    if books.lockouts(grade) or books.expired(bottle, now):
        return _bottle_expired(grade, bottle.expires)
    return _wrong_gas(rules, grade, bottle.blend)


def new_verification(
    rules: CheckRules, command: RegisterVerification, installed: Installed, today: date
) -> Verified:
    if command.verified_on > today:
        raise BadInput(Message("The date of a verification cannot be in the future."))
    expires = last_valid_day(command.verified_on, rules.verification.valid_months)
    if expires < today:
        raise BadInput(_verification_expired(command.device, expires))
    return Verified(
        device=command.device,
        serial_number=installed.serial_number,
        certificate=_number(command.certificate),
        verified_on=command.verified_on,
        expires=expires,
    )


def device_problem(books: Books, installed: Installed, now: datetime) -> Message | None:
    device = installed.device
    cause = books.device_standing(device, installed.serial_number, now).cause
    verified = books.body(Verified, device)
    if cause is Cause.EXPIRED and verified:
        return _verification_expired(device, verified.expires)
    if cause:
        return Message(
            "%(device)s: no verification is registered. A supervisor must enter its certificate.",
            {"device": DEVICES[device]},
        )
    return None


def last_valid_day(verified_on: date, months: int) -> date:
    """The day before the same date `months` later, as certificates state it."""
    year, month = divmod(verified_on.year * 12 + verified_on.month - 1 + months, 12)
    days = calendar.monthrange(year, month + 1)[1]
    return date(year, month + 1, 1) + timedelta(days=min(verified_on.day - 1, days) - 1)


def plain_note(text: str) -> str:
    note = " ".join(text.split())
    if len(note) > MAX_NOTE_CHARS or not note.isprintable():
        raise BadInput(
            Message("The note may have up to %(most)s plain characters.", {"most": MAX_NOTE_CHARS})
        )
    return note


def _number(text: str) -> str:
    number = " ".join(text.split())
    if not 0 < len(number) <= MAX_NUMBER_CHARS or not number.isprintable():
        raise BadInput(
            Message(
                "Give the lot or certificate number, in up to %(most)s plain characters.",
                {"most": MAX_NUMBER_CHARS},
            )
        )
    return number


def _wrong_gas(rules: CheckRules, grade: Grade, blend: Blend) -> Message | None:
    wrong = component_problem(grade, blend, rules.gases.nominal(grade), rules.gases.blend_pct)
    return wrong[1] if wrong else None


def component_problem(
    grade: Grade, blend: Blend, nominal: Blend, blend_pct: float
) -> tuple[str, Message] | None:
    """The component that makes this the wrong gas, and why."""
    component = off_blend(blend, nominal, blend_pct)
    if component is None:
        return None
    low, high = blend_range(getattr(nominal, component), blend_pct)
    name, unit = QUANTITIES[component]
    return component, Message(
        "%(gas)s must hold %(range)s of %(component)s, and this bottle has %(value)s.",
        {
            "gas": GRADES[grade],
            "range": f"{low:g}–{high:g} {unit}" if high else f"0 {unit}",
            "component": name,
            "value": f"{getattr(blend, component):g} {unit}",
        },
    )


def _bottle_expired(grade: Grade, expires: date) -> Message:
    return Message(
        "%(gas)s: the bottle expired on %(date)s. Register a new one.",
        {"gas": GRADES[grade], "date": expires.isoformat()},
    )


def _verification_expired(device: Device, expires: date) -> Message:
    return Message(
        "%(device)s: its verification expired on %(date)s. Have it verified again.",
        {"device": DEVICES[device], "date": expires.isoformat()},
    )
