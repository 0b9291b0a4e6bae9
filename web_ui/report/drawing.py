"""Shapes that both SVG and PDF can draw. The origin is at the top left."""

from dataclasses import dataclass, field
from typing import Literal

Point = tuple[float, float]

INK = "#111820"
MUTED = "#46505c"
RULE = "#b9c0c9"
PAPER = "#f3f5f7"
BLUE = "#0b4a8f"
RED = "#b3121b"
GREEN = "#0a6130"
AMBER = "#7a4a00"
GUIDE = "#8e99a6"
HIGHLIGHT = "#ffe9a6"


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True)
class Line:
    points: tuple[Point, ...]
    colour: str
    width: float = 1.0
    dashed: bool = False


@dataclass(frozen=True)
class Label:
    x: float
    y: float  # of the baseline
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = INK


@dataclass(frozen=True)
class Drawing:
    """Boxes lie under lines, and lines under labels."""

    width: float
    height: float
    font_size: float
    boxes: list[Box] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
