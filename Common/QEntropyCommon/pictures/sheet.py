"""One picture from a title, the figures, the warnings and rows of tiles."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from PIL import Image, ImageDraw

from QEntropyCommon.notices import Notice, worst_first
from QEntropyCommon.pictures.style import (
    BACKGROUND,
    FAINT,
    TEXT,
    WARNING,
    Colour,
    font,
    to_bytes,
    write,
)
from QEntropyCommon.tissues import Tissue

_PAD, _LINE, _TITLE, _SIZE = 10, 20, 38, 15
_PIXELS_PER_LETTER = 8
_COLOURS = {"likely_wrong": (1.0, 0.4, 0.35), "check": WARNING, "note": FAINT}


def legend_of(tissues: Sequence[Tissue]) -> dict[str, Colour]:
    return {tissue.name: tissue.colour for tissue in tissues}


def save_sheet(
    path: Path,
    title: str,
    rows: Sequence[Sequence[Image.Image]],
    *,
    lines: Sequence[str] = (),
    legend: Mapping[str, Colour] | None = None,
    warnings: Sequence[Notice] = (),
) -> None:
    """Writes a PNG with the text on top, where a warning cannot be missed."""
    width = max(sum(tile.width for tile in row) for row in rows)
    paragraphs = [(line, TEXT) for line in lines]
    paragraphs += [(one.headed, _COLOURS[one.severity]) for one in worst_first(warnings)]
    text = [
        (part, colour)
        for paragraph, colour in paragraphs
        for part in textwrap.wrap(paragraph, width // _PIXELS_PER_LETTER)
    ]
    top = _TITLE + _LINE * (len(text) + 1) + _PAD
    heights = [max(tile.height for tile in row) for row in rows]
    sheet = Image.new("RGB", (width, top + sum(heights)), to_bytes(BACKGROUND))
    draw = ImageDraw.Draw(sheet)
    write(draw, (_PAD, _PAD), title, size=20)
    for number, (line, colour) in enumerate(text):
        write(draw, (_PAD, _TITLE + _LINE * number), line, colour, size=_SIZE)
    left = float(_PAD)
    for name, colour in (legend or {}).items():
        write(draw, (left, _TITLE + _LINE * len(text)), name, colour, size=_SIZE)
        left += font(_SIZE).getlength(name) + 2 * _PAD
    for row, height in zip(rows, heights, strict=True):
        across = 0
        for tile in row:
            sheet.paste(tile, (across, top))
            across += tile.width
        top += height
    sheet.save(path, "PNG", compress_level=1)
