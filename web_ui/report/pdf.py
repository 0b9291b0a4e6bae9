"""Lays a report out on A4."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    Flowable,
    Frame,
    KeepTogether,
    PageTemplate,
    Spacer,
    Table,
)

from procedures.results import Verdict
from web_ui.report.document import MARKS, Captions, Mode, Outcome, Pair, Report, Section, Step
from web_ui.report.drawing import AMBER, BLUE, GREEN, INK, MUTED, PAPER, RED, RULE
from web_ui.report.qr import qr_drawing
from web_ui.report.typeset import FONT, Picture, Text, font, printable, write

Style = tuple[Any, ...]

MARGIN = 36.0
WIDTH = A4[0] - 2 * MARGIN
QR_WIDTH = 120.0
PLATE_WIDTH = 132.0
FIELD_WIDTHS = (84, 86, 79, 89, 87, 98)  # three pairs of name and value
SMALL = 7.5
ALL = ((0, 0), (-1, -1))
COLOURS = {Verdict.PASS: GREEN, Verdict.FAIL: RED, Verdict.UNJUDGED: BLUE, None: MUTED}


def render_pdf(report: Report) -> bytes:
    """Not for two threads at once: ReportLab's font has one reading position."""
    font()
    pdf, pages = _build(report, 1)
    return pdf if pages == 1 else _build(report, pages)[0]


def _build(report: Report, pages: int) -> tuple[bytes, int]:
    def decorate(canvas: Canvas, document: BaseDocTemplate) -> None:
        page = report.captions.page % {"page": document.page, "pages": pages}
        write(canvas, (MARGIN, 22), printable(f"{report.title}  {report.number}"), SMALL, MUTED)
        write(canvas, (A4[0] - MARGIN, 22), page, SMALL, MUTED, "end")

    def stamp(canvas: Canvas, document: BaseDocTemplate) -> None:
        if report.simulated:
            canvas.translate(A4[0] / 2, A4[1] / 2 - 40)
            canvas.rotate(35)
            canvas.setFillColor(HexColor(RED), alpha=0.1)
            canvas.setFont(FONT, 96)
            canvas.drawCentredString(0, 0, report.captions.simulated)

    output = BytesIO()
    frame = Frame(MARGIN, MARGIN, WIDTH, A4[1] - 2 * MARGIN + 6, 0, 0, 0, 0)
    document = BaseDocTemplate(
        output,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame], onPage=decorate, onPageEnd=stamp)],
        title=f"{report.title} {report.number}",
        author=report.site,
        subject="",
        creator="station",
        lang=report.language,
        initialFontName=FONT,
    )
    document.build(list(_story(report)))
    return output.getvalue(), document.page


def _story(report: Report) -> Iterator[Flowable]:
    outcome, captions = report.outcome, report.captions
    yield _head(report)
    for warning in report.warnings:
        box = ("BOX", *ALL, 0.8, HexColor(AMBER))
        yield _table([[Text(warning, 9, AMBER, bold=True)]], [1], box, pad=3)
        yield Spacer(0, 4)
    yield _verdict(outcome)
    yield from _section(report.vehicle)
    readings = _readings(outcome.modes, captions)
    yield KeepTogether(_titled(captions.results, _steps(outcome.steps), *readings))
    if outcome.hints:
        rows = [[Text(cause, bold=True), Text(sign)] for cause, sign in outcome.hints]
        caution = _footnote(captions.caution)
        yield KeepTogether(_titled(captions.hints, _table(rows, [1, 3]), caution))
    if plot := outcome.plot:
        picture = _table([[Picture(plot.drawing, WIDTH - 6)]], [1])
        yield KeepTogether(_titled(captions.plot, picture, _footnote(plot.caption)))
    yield Spacer(0, 6)
    yield _signatures(report.signatures)
    # The front is the driver's. What an expert wants goes on the back, unless all of it fits.
    yield KeepTogether([part for section in report.details for part in _section(section)])


def _table(
    rows: Sequence[list[Any]], shares: Sequence[float], *style: Style, pad: float = 1.2
) -> Table:
    plain: list[Style] = [
        ("FONT", *ALL, FONT, 1, 1),
        ("VALIGN", *ALL, "TOP"),
        ("LEFTPADDING", *ALL, 3),
        ("RIGHTPADDING", *ALL, 3),
        ("TOPPADDING", *ALL, pad),
        ("BOTTOMPADDING", *ALL, pad),
    ]
    widths = [WIDTH * share / sum(shares) for share in shares]
    return Table(rows, widths, style=[*plain, *style])


def _ruled() -> Style:
    return ("LINEBELOW", *ALL, 0.3, HexColor(RULE))


def _titled(title: str, *parts: Flowable) -> list[Flowable]:
    line = ("LINEBELOW", *ALL, 0.8, HexColor(INK))
    return [Spacer(0, 6), _table([[Text(title, 10, bold=True)]], [1], line), Spacer(0, 1), *parts]


def _footnote(text: str) -> Flowable:
    return _table([[Text(text, SMALL, MUTED)]], [1], pad=0.5)


def _judged(verdict: Verdict | None, word: str, size: float = 8.5) -> Text:
    return Text(f"{MARKS[verdict]} {word}", size, COLOURS.get(verdict, AMBER), bold=bool(verdict))


def _head(report: Report) -> Flowable:
    def grid(cells: list[list[Any]], widths: list[float], *style: Style) -> Table:
        flush = [(f"{side}PADDING", *ALL, 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
        top: list[Style] = [("FONT", *ALL, FONT, 1, 1), ("VALIGN", *ALL, "TOP")]
        return Table(cells, widths, style=[*top, *flush, *style])

    facts = [[Text(label, 9, MUTED), Text(value, 9)] for label, value in report.heading]
    plate = grid(
        [[Text(report.plate, 17, anchor="middle", bold=True)]],
        [PLATE_WIDTH],
        ("BOX", *ALL, 1.2, HexColor(INK)),
        ("ROUNDEDCORNERS", [4] * 4),
        *((f"{side}PADDING", *ALL, 5) for side in ("TOP", "BOTTOM")),
    )
    room = WIDTH - QR_WIDTH - 12
    beside = [grid(facts, [84, room - PLATE_WIDTH - 90], ("BOTTOMPADDING", *ALL, 2)), plate]
    left = [
        Text(report.title, 19, bold=True),
        Text(report.site, 11.5),
        Spacer(0, 10),
        grid([beside], [room - PLATE_WIDTH, PLATE_WIDTH], ("VALIGN", *ALL, "MIDDLE")),
    ]
    right = [
        Picture(qr_drawing(report.code), QR_WIDTH),
        Text(report.captions.code, SMALL, MUTED, "middle"),
    ]
    inset = [("LEFTPADDING", (0, 0), (0, 0), 3), ("BOTTOMPADDING", *ALL, 4)]
    return grid([[left, right]], [WIDTH - QR_WIDTH, QR_WIDTH], *inset)


def _verdict(outcome: Outcome) -> Flowable:
    colour = HexColor(COLOURS.get(outcome.verdict, AMBER))
    word = Text(f"{MARKS[outcome.verdict]} {outcome.verdict_word}", 19, "#ffffff", "middle", True)
    meaning = [Text(outcome.meaning, 10.5, bold=True), Text(outcome.explanation, 9)]
    return _table(
        [[word, meaning]],
        [1, 2.6],
        ("BACKGROUND", (0, 0), (0, 0), colour),
        ("BOX", *ALL, 1.2, colour),
        ("VALIGN", *ALL, "MIDDLE"),
        *((f"{side}PADDING", (1, 0), (1, 0), 9) for side in ("LEFT", "RIGHT")),
        pad=6,
    )


def _section(section: Section) -> list[Flowable]:
    """Short fields stand three abreast, and a long one gets a line of its own."""
    room = min(FIELD_WIDTHS[1::2]) - 6
    rows: list[list[object]] = []
    spans: list[Style] = []
    long: list[Pair] = []
    for label, value in section.fields:
        if font().stringWidth(printable(value), 8.5) > 2 * room:
            long.append((label, value))
            continue
        if not rows or len(rows[-1]) == len(FIELD_WIDTHS):
            rows.append([])
        rows[-1] += [Text(label, 8, MUTED), Text(value)]
    for label, value in long:
        spans.append(("SPAN", (1, len(rows)), (-1, len(rows))))
        rows.append([Text(label, 8, MUTED), Text(value)])
    rows = [row + [""] * (len(FIELD_WIDTHS) - len(row)) for row in rows]
    parts = [_table(rows, FIELD_WIDTHS, _ruled(), *spans)] if rows else []
    parts += [_table([[Text(note)]], [1]) for note in section.notes]
    return _titled(section.title, *parts)


def _steps(steps: Sequence[Step]) -> Flowable:
    cells: list[list[object]] = [
        [Text(step.title), _judged(step.verdict, step.verdict_word)] for step in steps
    ]
    if not any(step.notes for step in steps):
        return _table([[cell for pair in cells for cell in pair]], FIELD_WIDTHS, _ruled())
    rows = [[*pair, [*map(Text, step.notes)]] for pair, step in zip(cells, steps, strict=True)]
    return _table(rows, [*FIELD_WIDTHS[:2], sum(FIELD_WIDTHS[2:])], _ruled())


def _readings(modes: Sequence[Mode], captions: Captions) -> Iterator[Flowable]:
    if not modes:
        return
    rows: list[list[object]] = []
    style: list[Style] = [
        _ruled(),
        ("VALIGN", *ALL, "MIDDLE"),
        ("LEFTPADDING", (3, 0), (-1, -1), 9),
    ]
    for mode in modes:
        style.append(("BACKGROUND", (0, len(rows)), (-1, len(rows)), HexColor(PAPER)))
        columns = [Text(name, 8, MUTED, "end") for name in (captions.measured, captions.limit)]
        title = Text(" · ".join(filter(None, (mode.title, mode.note))), bold=True)
        if not mode.readings:
            style.append(("SPAN", (0, len(rows)), (4, len(rows))))
        rows.append([title, *columns, "", "", _judged(mode.verdict, mode.verdict_word)])
        rows += [
            [
                Text(f"{reading.name} · {reading.meaning}"),
                Text(
                    reading.value, 10, RED if reading.verdict is Verdict.FAIL else INK, "end", True
                ),
                Text(reading.limit, 9, anchor="end"),
                Text(reading.unit, colour=MUTED),
                Picture(reading.gauge, 76) if reading.gauge else "",
                _judged(reading.verdict, reading.judgement),
            ]
            for reading in mode.readings
        ]
    yield Spacer(0, 4)
    yield _table(rows, [196, 50, 62, 38, 88, 89], *style, pad=0.9)


def _signatures(signatures: Sequence[Pair]) -> Flowable:
    cells = [[Text(label, 8, MUTED), Text(name, 9.5)] for label, name in signatures]
    return _table([cells], [1] * len(cells), ("GRID", *ALL, 0.5, HexColor(RULE)), pad=4)
