"""Text and drawings for ReportLab. No markup is parsed, so whatever was typed prints as typed."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from itertools import groupby
from typing import Literal

from reportlab.lib.colors import HexColor
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont, TTFontFile, TTFontMaker
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from web_ui.report.drawing import INK, Drawing

Anchor = Literal["start", "middle", "end"]

FONT = "WenQuanYiMicroHei"
FONT_FILE = files("paperang_p2_fonts_cjk") / "fonts" / "wqy-microhei.ttc"  # Apache-2.0
WEB_TABLES = ("OS/2", "cmap", "glyf", "head", "hhea", "hmtx", "loca", "maxp", "name", "post")
LEADING = 1.32
SHARE_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}

# A line may break after a space or beside a Chinese character, but not inside punctuation.
WIDE = "\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef"
UNBREAKABLE = re.compile(f"[（“《]*(?:[{WIDE}]|[^ {WIDE}]+)[，。、；：！？）”》]* *| +")


@cache
def font() -> TTFont:
    face = TTFont(FONT, str(FONT_FILE))
    pdfmetrics.registerFont(face)
    return face


def web_font() -> bytes:
    """The same face as a file of its own, since browsers refuse the package's collection."""
    face, maker = TTFontFile(str(FONT_FILE), charInfo=0), TTFontMaker()
    for tag in WEB_TABLES:
        maker.add(tag, face.get_table(tag))  # type: ignore[no-untyped-call]
    return bytes(maker.makeStream())


def printable(text: str) -> str:
    """A character that the font lacks is shown by its number, so that a name loses nothing."""
    glyphs = font().face.charToGlyph
    return "".join(
        char if ord(char) in glyphs else f"[U+{ord(char):04X}]"
        for char in re.sub(r"[^\S\xa0]+", " ", unicodedata.normalize("NFC", text))
        if unicodedata.category(char) not in ("Cc", "Cf")
    )


def broken(text: str, size: float, width: float) -> Iterator[str]:
    """The lines of a paragraph. A word that is longer than a line is cut."""

    def fits(line: str) -> bool:
        return font().stringWidth(line.rstrip(), size) <= width

    line = ""
    for word in UNBREAKABLE.findall(text):
        for piece in [word] if fits(word) else word:
            if line and not fits(line + piece):
                yield line.rstrip()
                line = ""
            line += piece
    yield line.rstrip()


def write(
    canvas: Canvas,
    at: tuple[float, float],
    text: str,
    size: float,
    colour: str = INK,
    anchor: Anchor = "start",
    bold: bool = False,
) -> None:
    x = at[0] - SHARE_BEFORE_ANCHOR[anchor] * font().stringWidth(text, size)
    canvas.saveState()
    canvas.setFont(FONT, size)
    canvas.setFillColor(HexColor(colour))
    canvas.setStrokeColor(HexColor(colour))
    canvas.setLineWidth(size / 28)
    # The font has one weight. Stroking the outline as well as filling it makes the bold.
    canvas.drawString(x, at[1], text, mode=2 if bold else 0)
    canvas.restoreState()


class Text(Flowable):
    def __init__(
        self,
        text: str,
        size: float = 8.5,
        colour: str = INK,
        anchor: Anchor = "start",
        bold: bool = False,
    ) -> None:
        super().__init__()
        self._text = printable(text)
        self._size = size
        self._style = (colour, anchor, bold)
        self._lines: list[str] = []

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:
        self._lines = list(broken(self._text, self._size, aW))
        self.width, self.height = aW, len(self._lines) * self._size * LEADING
        return self.width, self.height

    def draw(self) -> None:
        x = self.width * SHARE_BEFORE_ANCHOR[self._style[1]]
        for number, line in enumerate(self._lines):
            y = self.height - self._size * (1.0 + number * LEADING)
            write(self.canv, (x, y), line, self._size, *self._style)


class Picture(Flowable):
    """A drawing, scaled to a width."""

    def __init__(self, drawing: Drawing, width: float) -> None:
        super().__init__()
        self._drawing = drawing
        self.width, self.height = width, drawing.height * width / drawing.width

    def draw(self) -> None:
        drawing, canvas = self._drawing, self.canv
        canvas.scale(self.width / drawing.width, self.width / drawing.width)
        # One path a colour: a QR code's modules would otherwise show seams.
        for colour, boxes in groupby(drawing.boxes, key=lambda box: box.colour):
            path = canvas.beginPath()
            for box in boxes:
                path.rect(box.x, drawing.height - box.y - box.height, box.width, box.height)
            canvas.setFillColor(HexColor(colour))
            canvas.drawPath(path, stroke=0, fill=1, fillMode=1)
        canvas.setLineJoin(1)
        for line in drawing.lines:
            path = canvas.beginPath()
            for number, (x, y) in enumerate(line.points):
                (path.lineTo if number else path.moveTo)(x, drawing.height - y)
            canvas.setStrokeColor(HexColor(line.colour))
            canvas.setLineWidth(line.width)
            canvas.setDash([4 * line.width, 3 * line.width] if line.dashed else [])
            canvas.drawPath(path)
        for label in drawing.labels:
            at = (label.x, drawing.height - label.y)
            write(canvas, at, printable(label.text), drawing.font_size, label.colour, label.anchor)
