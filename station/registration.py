"""Plates, VINs and the rest of a vehicle's papers, as people and scanners type them."""

import re
import unicodedata
from datetime import date

import msgspec

from procedures.messages import BadInput, Message
from station.records.inspection import Registration

MAX_TEXT = 100
SEPARATORS = re.compile(r"[\s·•∙・._‐-―-]")

# GB 16735: the value of each VIN character, and the weight of each place.
VIN_VALUES = {
    **{str(digit): digit for digit in range(10)},
    **dict(zip("ABCDEFGH", range(1, 9), strict=True)),
    **dict(zip("JKLMNPR", (1, 2, 3, 4, 5, 7, 9), strict=True)),
    **dict(zip("STUVWXYZ", range(2, 10), strict=True)),
}
VIN_WEIGHTS = (8, 7, 6, 5, 4, 3, 2, 10, 0, 9, 8, 7, 6, 5, 4, 3, 2)


def fold(text: str) -> str:
    """Half-width capitals, without the spaces, dots and dashes that people put in."""
    return SEPARATORS.sub("", unicodedata.normalize("NFKC", text)).upper()


def normalise_plate(text: str) -> str:
    """Any letters, digits and Chinese characters pass: temporary and foreign plates differ."""
    plate = fold(text)
    if not re.fullmatch(r"[0-9A-Z\u4e00-\u9fff]{2,12}", plate):
        raise BadInput(
            Message(
                "A plate has 2 to 12 letters, digits or Chinese characters, not '%(plate)s'.",
                {"plate": text[:30]},
            )
        )
    return plate


def normalise_vin(text: str) -> str:
    """Older frame numbers are shorter than a VIN, so an odd one only gets `vin_warning`."""
    vin = fold(text)
    if not re.fullmatch(r"[0-9A-Z]{0,17}", vin):
        raise BadInput(
            Message("A VIN has at most 17 letters and digits, not '%(vin)s'.", {"vin": text[:30]})
        )
    return vin


def vin_warning(vin: str) -> Message | None:
    """Why a normalised VIN looks mistyped. Some imported cars have no check digit."""
    if not vin:
        return None
    if len(vin) != len(VIN_WEIGHTS) or not set(vin) <= VIN_VALUES.keys():
        return Message("A VIN has 17 characters, and no I, O or Q. Compare it with the vehicle.")
    total = sum(VIN_VALUES[char] * weight for char, weight in zip(vin, VIN_WEIGHTS, strict=True))
    if vin[8] != "0123456789X"[total % 11]:
        return Message("The VIN's check digit does not fit. Compare it with the vehicle.")
    return None


def one_line(text: str) -> str:
    """Free text for the journal: trimmed, bounded, and without control characters."""
    line = "".join(char for char in " ".join(text.split()) if char.isprintable())
    if len(line) > MAX_TEXT:
        raise BadInput(
            Message(
                "'%(start)s...' is longer than %(most)s characters.",
                {"start": line[:20], "most": MAX_TEXT},
            )
        )
    return line


def given_reason(text: str) -> str:
    if reason := one_line(text):
        return reason
    raise BadInput(Message("Give a reason. It is kept with the record."))


def normalise(papers: Registration, today: date) -> Registration:
    """The papers as they are stored. Raises `BadInput` for a value that cannot be right."""
    for name, value, low, high in (
        (Message("Displacement (L)"), papers.displacement_l, 0.02, 20),
        (Message("Cylinders"), papers.cylinders, 1, 16),
        (Message("Odometer (km)"), papers.odometer_km, 0, 9_999_999),
    ):
        if value is not None and not low <= value <= high:
            raise BadInput(
                Message(
                    "%(name)s must be from %(low)s to %(high)s.",
                    {"name": name, "low": low, "high": high},
                )
            )
    if papers.registered and papers.registered > today:
        raise BadInput(Message("The registration date is in the future."))
    return msgspec.structs.replace(
        papers,
        plate=normalise_plate(papers.plate),
        vin=normalise_vin(papers.vin),
        make=one_line(papers.make),
        model=one_line(papers.model),
        engine=one_line(papers.engine),
        owner=one_line(papers.owner),
    )
