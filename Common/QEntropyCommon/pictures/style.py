"""The colours, sizes and lettering that all pictures share."""

import functools
import unicodedata

from PIL import ImageDraw, ImageFont

Colour = tuple[float, float, float]  # each channel from 0 to 1

TILE_PIXELS = 300
BACKGROUND: Colour = (0.0, 0.0, 0.0)
TEXT: Colour = (0.92, 0.92, 0.92)
FAINT: Colour = (0.55, 0.55, 0.55)
WARNING: Colour = (1.0, 0.72, 0.2)

_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "×": "x", "’": "'", "±": "+/-", "°": " deg", "³": "^3"}
)


def to_bytes(colour: Colour) -> tuple[int, ...]:
    return tuple(round(channel * 255) for channel in colour)


@functools.cache
def font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def drawable(text: str) -> str:
    """Pillow's built-in font has little beyond ASCII."""
    parts = unicodedata.normalize("NFKD", text.translate(_LOOKALIKES))
    letters = "".join(part for part in parts if not unicodedata.combining(part))
    return letters.encode("ascii", "replace").decode()


def write(
    draw: ImageDraw.ImageDraw,
    position: tuple[float, float],
    text: str,
    colour: Colour = TEXT,
    *,
    size: int = 13,
    anchor: str = "la",
) -> None:
    draw.text(position, drawable(text), to_bytes(colour), font(size), anchor)


def write_over(
    draw: ImageDraw.ImageDraw,
    position: tuple[float, float],
    text: str,
    *,
    size: int = 13,
    anchor: str = "la",
) -> None:
    """On a ground of its own, since a scan beneath may have any grey."""
    left, top, right, bottom = draw.textbbox(position, drawable(text), font(size), anchor)
    draw.rectangle((left - 2, top - 2, right + 1, bottom + 1), to_bytes(BACKGROUND))
    write(draw, position, text, size=size, anchor=anchor)
