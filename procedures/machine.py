"""The shape of every procedure: samples in; load, prompt and finally a result out."""

from typing import Literal, Protocol

import msgspec

from procedures.messages import Message
from procedures.results import ProcedureName, Result
from procedures.samples import Sample
from procedures.vehicle import Vehicle


class Rollers(msgspec.Struct, frozen=True, kw_only=True):
    """The dynamometer, as far as the rules depend on it."""

    kind: Literal["car", "motorcycle"]
    axles: int
    max_mass_kg: float
    inertia_kg: float


class Setup(msgspec.Struct, frozen=True, kw_only=True):
    """With the programme and the samples, all that a result depends on."""

    procedure: ProcedureName
    vehicle: Vehicle
    rollers: Rollers | None = None  # unknown for a trace file
    delays_s: dict[str, float] = {}  # by `Sample` field: how late it reads; empty once aligned


class Load(msgspec.Struct, frozen=True, kw_only=True):
    """The total force that the vehicle must feel, the dynamometer's own loss included."""

    force_n: float = 0.0
    ramp_from_kmh: float = 0.0  # `force_n` comes in from this speed
    drag_n_per_kmh2: float = 0.0
    inertia_kg: float | None = None  # the whole mass to simulate, the rollers' own included


class Band(msgspec.Struct, frozen=True):
    low: float
    nominal: float
    high: float


class CoursePoint(msgspec.Struct, frozen=True, array_like=True):
    """One second of a driving trace."""

    t_s: int
    speed_kmh: float
    low_kmh: float
    high_kmh: float
    gear: int  # 0 is declutched


class Guidance(msgspec.Struct, frozen=True, kw_only=True):
    """What the lane and the driver must do in the coming second."""

    prompt: Message
    load: Load | None = None  # None releases the brake
    mode: str | None = None  # the mode that runs, or is being approached
    clock_s: int | None = None  # seconds done on the mode's clock; negative before a trace starts
    length_s: int | None = None
    speed_kmh: Band | None = None
    rpm: Band | None = None


class Procedure(Protocol):
    @property
    def course(self) -> tuple[CoursePoint, ...]:
        """The trace to follow, on the time axis of `Guidance.clock_s`. Empty for steady modes."""

    @property
    def guidance(self) -> Guidance: ...

    @property
    def result(self) -> Result | None:
        """Set once the test is decided. Later samples change nothing."""

    def feed(self, sample: Sample) -> None: ...
