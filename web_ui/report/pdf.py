"""Lays a report out on A4."""

import threading
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any

from flask_babel import gettext as _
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
from web_ui.report.document import MARKS, Mode, Outcome, Pair, Report, Section
from web_ui.report.drawing import AMBER, BLUE, GREEN, INK, MUTED, PAPER, RED, RULE
from web_ui.report.qr import qr_drawing
from web_ui.report.typeset import FONT, Picture, Text, font, printable, write

Style = tuple[Any, ...]

MARGIN = 36.0
WIDTH = A4[0] - 2 * MARGIN
QR_WIDTH = 112.0
SMALL = 7.5
ALL = ((0, 0), (-1, -1))
COLOURS = {Verdict.PASS: GREEN, Verdict.FAIL: RED, Verdict.UNJUDGED: BLUE, None: MUTED}

# ReportLab's font object reads its file through one shared position while it embeds a subset.
_one_at_a_time = threading.Lock()


def render_pdf(report: Report) -> bytes:
    with _one_at_a_time:
        font()
        pdf, pages = _build(report, 1)
        return pdf if pages == 1 else _build(report, pages)[0]


def _build(report: Report, pages: int) -> tuple[bytes, int]:
    def decorate(canvas: Canvas, document: BaseDocTemplate) -> None:
        page = _("Page %(page)s of %(pages)s", page=document.page, pages=pages)
        write(canvas, (MARGIN, 22), printable(f"{report.title}  {report.number}"), SMALL, MUTED)
        write(canvas, (A4[0] - MARGIN, 22), page, SMALL, MUTED, "end")

    def stamp(canvas: Canvas, document: BaseDocTemplate) -> None:
        if report.simulated:
            canvas.translate(A4[0] / 2, A4[1] / 2 - 40)
            canvas.rotate(35)
            canvas.setFillColor(HexColor(RED), alpha=0.1)
            canvas.setFont(FONT, 96)
            canvas.drawCentredString(0, 0, _("SIMULATED"))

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
    outcome = report.outcome
    yield _head(report)
    for warning in report.warnings:
        box = ("BOX", *ALL, 0.8, HexColor(AMBER))
        yield _table([[Text(warning, 9, AMBER, bold=True)]], [1], box, pad=3)
        yield Spacer(0, 4)
    yield _verdict(outcome)
    yield _section(report.vehicle)
    yield _titled(_("Results"), _steps(outcome), *_readings(outcome.modes))
    if outcome.hints:
        rows = [[Text(cause, bold=True), Text(sign)] for cause, sign in outcome.hints]
        caution = _("These are hints from the gases, not a diagnosis. A workshop should confirm.")
        yield _titled(_("Likely causes"), _table(rows, [1, 3]), Text(caution, SMALL, MUTED))
    if plot := outcome.plot:
        yield _titled(
            _("The run, second by second"),
            Picture(plot.drawing, WIDTH),
            Text(plot.caption, SMALL, MUTED),
        )
    yield Spacer(0, 6)
    yield _signatures(report.signatures)
    yield from map(_section, report.details)


def _table(
    rows: Sequence[Sequence[object]], shares: Sequence[float], *style: Style, pad: float = 1.2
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


def _titled(title: str, *parts: Flowable) -> Flowable:
    line = ("LINEBELOW", *ALL, 0.8, HexColor(INK))
    heading = _table([[Text(title, 10, bold=True)]], [1], line)
    return KeepTogether([Spacer(0, 6), heading, Spacer(0, 1), *parts])


def _judged(verdict: Verdict | None, word: str, size: float = 8.5) -> Text:
    return Text(f"{MARKS[verdict]} {word}", size, COLOURS.get(verdict, AMBER), bold=bool(verdict))


def _head(report: Report) -> Flowable:
    facts = [[Text(label, 8.5, MUTED), Text(value)] for label, value in report.heading]
    left = [
        Text(report.title, 18, bold=True),
        Text(report.site, 11),
        Spacer(0, 5),
        Table(
            facts,
            [82, WIDTH - QR_WIDTH - 92],
            style=[
                ("FONT", *ALL, FONT),
                ("VALIGN", *ALL, "TOP"),
                *((f"{side}PADDING", *ALL, 0.5) for side in ("LEFT", "TOP", "BOTTOM")),
            ],
        ),
    ]
    right = [
        Picture(qr_drawing(report.code), QR_WIDTH),
        Text(_("Signed summary"), SMALL, MUTED, "middle"),
    ]
    flush = [(f"{side}PADDING", (1, 0), (1, 0), 0) for side in ("LEFT", "RIGHT", "TOP")]
    below = ("BOTTOMPADDING", *ALL, 5)
    return _table([[left, right]], [WIDTH - QR_WIDTH, QR_WIDTH], *flush, below)


def _verdict(outcome: Outcome) -> Flowable:
    colour = HexColor(COLOURS.get(outcome.verdict, AMBER))
    word = Text(f"{MARKS[outcome.verdict]} {outcome.verdict_word}", 19, "#ffffff", "middle", True)
    meaning = [Text(outcome.meaning, 10.5, bold=True), Text(f"{outcome.why} {outcome.advice}", 9)]
    return _table(
        [[word, meaning]],
        [1, 2.6],
        ("BACKGROUND", (0, 0), (0, 0), colour),
        ("BOX", *ALL, 1.2, colour),
        ("VALIGN", *ALL, "MIDDLE"),
        ("LEFTPADDING", (1, 0), (1, 0), 9),
        pad=6,
    )


def _section(section: Section) -> Flowable:
    """Short fields stand three abreast, and a long one gets a line of its own."""
    shares = (1, 1.45) * 3
    room = WIDTH * shares[1] / sum(shares) - 6
    rows: list[list[object]] = []
    spans: list[Style] = []
    long: list[Pair] = []
    for label, value in section.fields:
        if font().stringWidth(printable(value), 8.5) > room:
            long.append((label, value))
            continue
        if not rows or len(rows[-1]) == len(shares):
            rows.append([])
        rows[-1] += [Text(label, 8, MUTED), Text(value)]
    for label, value in long:
        spans.append(("SPAN", (1, len(rows)), (-1, len(rows))))
        rows.append([Text(label, 8, MUTED), Text(value)])
    rows = [row + [""] * (len(shares) - len(row)) for row in rows]
    parts = [_table(rows, shares, _ruled(), *spans)] if rows else []
    parts += [_table([[Text(note, 8)]], [1]) for note in section.notes]
    return _titled(section.title, *parts)


def _steps(outcome: Outcome) -> Flowable:
    rows = [
        [Text(step.title), _judged(step.verdict, step.verdict_word), [*map(Text, step.notes)]]
        for step in outcome.steps
    ]
    return _table(rows, [1, 1.1, 5.25], _ruled())


def _readings(modes: Sequence[Mode]) -> Iterator[Flowable]:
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
        columns = [Text(name, 8, MUTED, "end") for name in (_("Measured"), _("Limit"))]
        title = Text(" · ".join(filter(None, (mode.title, mode.note))), bold=True)
        if not mode.readings:
            style.append(("SPAN", (0, len(rows)), (4, len(rows))))
        rows.append([title, *columns, "", "", _judged(mode.verdict, mode.verdict_word)])
        rows += [
            [
                Text(f"{reading.name}  {reading.meaning}"),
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
