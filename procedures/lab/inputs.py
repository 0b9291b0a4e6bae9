"""What the methods' inputs are built from. Each bound keeps out NaN and infinity as well."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, ClassVar, TypeVar

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from procedures.messages import BadInput

Array = NDArray[np.float64]
T = TypeVar("T")

Positive = Annotated[float, Meta(ge=1e-6, le=1e7)]
Amount = Annotated[float, Meta(ge=0, le=1e7)]
Ppm = Annotated[float, Meta(ge=0, le=1e6)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Co2Percent = Annotated[float, Meta(ge=0.001, le=25)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Kelvin = Annotated[float, Meta(ge=200, le=1500)]
AirKelvin = Annotated[float, Meta(ge=220, le=350)]
AirCelsius = Annotated[float, Meta(ge=-50, le=80)]
AirKpa = Annotated[float, Meta(ge=40, le=120)]
SaturationKpa = Annotated[float, Meta(ge=0.001, le=25)]
Humidity = Annotated[float, Meta(ge=0, le=40)]
Rpm = Annotated[float, Meta(ge=0, le=20_000)]
Torque = Annotated[float, Meta(ge=-1e6, le=1e6)]
Seconds = Annotated[float, Meta(ge=0, le=1e6)]
Factor = Annotated[float, Meta(ge=1, le=100)]
# Names are printed, so they hold no control characters.
Name = Annotated[str, Meta(pattern=r"^[\w +./%()-]{1,40}\Z")]


class Input(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of an input file. A misspelt key is an error."""


class Series(Input, frozen=True, kw_only=True):
    """Columns of equal length, written in place or filled by the caller from the file `csv`.

    `headers` gives the file's own heading for a column, where that differs from its key.
    """

    REQUIRED: ClassVar[tuple[str, ...]] = ()

    csv: Annotated[str, Meta(pattern=r"^[^\x00-\x1f\x7f-\x9f]{1,1000}\Z")] | None = None
    headers: dict[str, str] = {}

    @classmethod
    def column_names(cls) -> list[str]:
        return [name for name in cls.__struct_fields__ if name not in Series.__struct_fields__]

    def require(self, key: str, rows: int) -> None:
        """Refuse a series that lacks a column, is ragged, or has fewer than `rows` rows."""
        lengths = {name: len(getattr(self, name)) for name in self.column_names()}
        for name in self.REQUIRED:
            if not lengths[name]:
                raise BadInput(f"{key}.{name} is missing: give its values, or a file as {key}.csv")
        first = self.REQUIRED[0]
        for name, length in lengths.items():
            if length not in (0, lengths[first]):
                raise BadInput(
                    f"{key}.{name} has {length} values, but {key}.{first} has {lengths[first]}"
                )
        if lengths[first] < rows:
            raise BadInput(f"{key}.{first} needs at least {rows} values, not {lengths[first]}")


def array(values: Sequence[float]) -> Array:
    return np.array(values, dtype=np.float64)


def need(value: T | None, key: str, why: str) -> T:
    """The value of a key that is optional in general but not in this case."""
    if value is None:
        raise BadInput(f"{key} is missing: {why}")
    return value


def one_of(**keys: object) -> None:
    """Refuse anything but exactly one of the keys that are alternatives to each other."""
    given = [key for key, value in keys.items() if value is not None]
    if not given:
        raise BadInput(f"{' or '.join(keys)} is missing")
    if len(given) > 1:
        raise BadInput(f"{' and '.join(given)} are alternatives: give only one")


def excess(upper: float, lower: float, upper_key: str, lower_key: str) -> float:
    """A difference that must be positive, and large enough to divide by."""
    if upper - lower < 1e-9:
        raise BadInput(f"{upper_key} ({upper:g}) must be greater than {lower_key} ({lower:g})")
    return upper - lower


def rising(values: Sequence[float], key: str) -> Array:
    """Values that must each be greater than the one before."""
    column = array(values)
    stalls = np.flatnonzero(np.diff(column) < 1e-6)
    if stalls.size:
        at = int(stalls[0]) + 1
        raise BadInput(
            f"{key} must rise, but value {at + 1} is {column[at]:g} after {column[at - 1]:g}"
        )
    return column


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say in which table or mode a mistake lies."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from error
