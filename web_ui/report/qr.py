"""The QR code of a report, as a drawing whose unit is one module."""

from itertools import groupby

import segno

from web_ui.report.drawing import Box, Drawing

QUIET_MODULES = 4  # ISO/IEC 18004 asks for this blank border


def qr_drawing(text: str) -> Drawing:
    matrix = segno.make_qr(text, error="m", encoding="utf-8", eci=not text.isascii()).matrix
    side = len(matrix) + 2 * QUIET_MODULES
    drawing = Drawing(side, side, 0, boxes=[Box(0, 0, side, side, "#ffffff")])
    for y, row in enumerate(matrix, QUIET_MODULES):
        x = QUIET_MODULES
        for dark, run in groupby(row):
            length = len(list(run))
            if dark:
                drawing.boxes.append(Box(x, y, length, 1, "#000000"))
            x += length
    return drawing
