"""Line plots, drawn with Pillow since Slicer has no matplotlib."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from QEntropyCommon.pictures.style import (
    BACKGROUND,
    FAINT,
    TEXT,
    TILE_PIXELS,
    Colour,
    to_bytes,
    write,
)

_PALETTE: tuple[Colour, ...] = ((0.4, 0.7, 1), (1, 0.6, 0.3), (0.5, 0.85, 0.5), (0.85, 0.55, 0.9))
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 20, 26, 40


@dataclass(frozen=True)
class Curve:
    """Points that are not finite are left out."""

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: Colour | None = None


def round_ticks(low: float, high: float) -> np.ndarray:
    """A handful of multiples of 1, 2 or 5 times a power of ten, from `low` to `high`."""
    power = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(power * digit for digit in (1, 2, 5, 10) if (high - low) / (power * digit) <= 6)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0


def _span(values: np.ndarray) -> tuple[float, float]:
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    return (low, high) if high - low > 1e-12 * max(abs(high), 1e-12) else (low - 1, high + 1)


def line_plot(
    title: str,
    curves: Sequence[Curve],
    *,
    x_label: str = "",
    marks: Mapping[str, float] | None = None,
    tiles_wide: int = 2,
) -> Image.Image:
    """Curves on one pair of axes; `marks` are named vertical lines."""
    width, height = tiles_wide * TILE_PIXELS, TILE_PIXELS - 60
    right, bottom = width - _RIGHT, height - _BOTTOM
    picture = Image.new("RGB", (width, height), to_bytes(BACKGROUND))
    draw = ImageDraw.Draw(picture)
    lines = [np.array([curve.x, curve.y], float).T for curve in curves]
    lines = [line[np.isfinite(line).all(axis=1)] for line in lines]
    x_span, y_span = map(_span, np.concatenate([np.empty((0, 2)), *lines]).T)

    def across(x: float) -> float:
        return float(np.interp(x, x_span, (_LEFT, right)))

    def down(y: float) -> float:
        return float(np.interp(y, y_span, (bottom, _TOP)))

    draw.rectangle((_LEFT, _TOP, right, bottom), outline=to_bytes(FAINT))
    write(draw, (_LEFT, 6), title)
    write(draw, ((_LEFT + right) / 2, height - 4), x_label, FAINT, anchor="md")
    for tick in round_ticks(*x_span):
        write(draw, (across(tick), bottom + 4), f"{tick:.5g}", FAINT, size=11, anchor="ma")
    for tick in round_ticks(*y_span):
        write(draw, (_LEFT - 5, down(tick)), f"{tick:.5g}", FAINT, size=11, anchor="rm")
    for row, (curve, line, spare) in enumerate(zip(curves, lines, itertools.cycle(_PALETTE))):
        colour = curve.colour or spare
        draw.line([(across(x), down(y)) for x, y in line], to_bytes(colour), 2)
        write(draw, (right - 6, _TOP + 4 + 15 * row), curve.name, colour, anchor="ra")
    for row, (name, x) in enumerate((marks or {}).items()):
        draw.line((across(x), _TOP, across(x), bottom), to_bytes(TEXT))
        write(draw, (across(x) - 4, _TOP + 4 + 15 * row), name, anchor="ra")
    return picture
