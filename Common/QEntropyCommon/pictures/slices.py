"""Slices in the three anatomical planes, in the radiological convention, with overlays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
from PIL import Image, ImageDraw

from QEntropyCommon.geometry import apply_matrix, axial, index_to_world, place, resampled, voxels
from QEntropyCommon.pictures.style import TILE_PIXELS, WARNING, Colour, write_over
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tissues import Tissue

# name -> (axis across, axis down, its sign, marks at the left and right edges), axes being L, P, S
_LAYOUTS = {"axial": (0, 1, 1, "RL"), "coronal": (0, 2, -1, "RL"), "sagittal": (1, 2, -1, "AP")}
_MARGIN = 1.25


@dataclass(frozen=True)
class Plane:
    name: str
    grid: sitk.Image
    edge_marks: str


def planes_through(
    region: sitk.Image, fractions: Sequence[float] = (0.25, 0.45, 0.6, 0.8)
) -> list[list[Plane]]:
    """Axial, coronal and sagittal rows of planes, at `fractions` of the non-zero region's box."""
    upright = axial(region != 0)
    inside = voxels(upright).T
    box: list[tuple[int, int]] = []
    for others in ((1, 2), (0, 2), (0, 1)):
        hits = np.flatnonzero(inside.any(axis=others))
        box.append((hits[0], hits[-1]) if hits.size else (0, inside.shape[len(box)] - 1))
    low, high = np.transpose(box)
    spacing = np.array(upright.GetSpacing())
    pixel_mm = ((high - low + 1) * spacing).max() * _MARGIN / TILE_PIXELS

    def plane(name: str, fraction: float) -> Plane:
        across, down, sign, marks = _LAYOUTS[name]
        normal = 3 - across - down
        to_index = np.diag([0.0, 0.0, 0.0, 1.0])
        to_index[across, 0] = pixel_mm / spacing[across]
        to_index[down, 1] = sign * pixel_mm / spacing[down]
        to_index[normal, 2] = 1
        to_index[:3, 3] = (low + high) / 2 - to_index[:3, :2].sum(axis=1) * (TILE_PIXELS - 1) / 2
        to_index[normal, 3] = round(low[normal] + fraction * (high[normal] - low[normal]))
        grid = sitk.Image([TILE_PIXELS, TILE_PIXELS, 1], sitk.sitkUInt8)
        return Plane(name, place(grid, index_to_world(upright) @ to_index), marks)

    return [[plane(name, fraction) for fraction in fractions] for name in _LAYOUTS]


def plane_at(plane: Plane, point: np.ndarray, width_mm: float | None = None) -> Plane:
    """A parallel plane through an LPS point; given a width, the view closes in on that point."""
    matrix = index_to_world(plane.grid)
    index = apply_matrix(np.linalg.inv(matrix), point)
    if width_mm is None:
        matrix[:3, 3] += matrix[:3, 2] * index[2]
    else:
        matrix[:3, :2] *= width_mm / TILE_PIXELS / plane.grid.GetSpacing()[0]
        matrix[:3, 3] = point - matrix[:3, :2].sum(axis=1) * (TILE_PIXELS - 1) / 2
    return Plane(plane.name, place(sitk.Image(plane.grid), matrix), plane.edge_marks)


def cut(
    image: sitk.Image,
    plane: Plane,
    transform: sitk.Transform | None = None,
    *,
    outside: float = 0.0,
) -> np.ndarray:
    """The image's values on the plane. Images of bytes are labels, and are not interpolated."""
    is_labels = image.GetPixelID() == sitk.sitkUInt8
    interpolator = sitk.sitkNearestNeighbor if is_labels else sitk.sitkLinear
    on_plane = resampled(image, plane.grid, transform, interpolator=interpolator, outside=outside)
    return voxels(on_plane)[0]


def window_of(scan: sitk.Image) -> tuple[float, float]:
    """The values shown as black and white, unmoved by a few outliers."""
    sample = sitk.GetArrayViewFromImage(scan)[::3, ::5, ::5]
    low, high = np.percentile(sample, (1, 99.5))
    return float(low), float(high if high > low else low + 1)


def grey(values: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """A cut as RGB from 0 to 1, ready for overlays."""
    level = np.clip((values - window[0]) / (window[1] - window[0]), 0, 1)
    return np.repeat(level[..., None].astype(np.float32), 3, axis=-1)


def tint(rgb: np.ndarray, weights: np.ndarray, colour: Colour) -> None:
    """Blends `colour` into `rgb`, by each pixel's weight from 0 to 1."""
    rgb += np.clip(weights, 0, 1)[..., None] * (np.array(colour, np.float32) - rgb)


def outline(rgb: np.ndarray, region: np.ndarray, colour: Colour, opacity: float = 1.0) -> None:
    """Draws the inner border of `region` on `rgb`."""
    padded = np.pad(region, 1, mode="edge")
    interior = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    border = np.nonzero(region & ~interior)
    rgb[border] += opacity * (np.array(colour, np.float32) - rgb[border])


def tile(rgb: np.ndarray, plane: Plane, caption: str = "") -> Image.Image:
    """The finished slice, with its sides marked."""
    picture = Image.fromarray((rgb * 255).round().astype(np.uint8))
    draw = ImageDraw.Draw(picture)
    for mark, x, anchor in zip(plane.edge_marks, (7, TILE_PIXELS - 7), ("lm", "rm"), strict=True):
        write_over(draw, (x, TILE_PIXELS / 2), mark, size=15, anchor=anchor)
    draw.rectangle((0, 0, TILE_PIXELS, TILE_PIXELS), outline="#444")
    write_over(draw, (4, 2), f"{caption} {plane.name}".strip())
    return picture


def label_rows(
    scan: sitk.Image,
    labels: sitk.Image,
    tissues: Sequence[Tissue],
    planes: Sequence[Sequence[Plane]],
    caption: str = "",
    *,
    headroom: float = 1.0,
) -> list[list[Image.Image]]:
    """Each tissue's outline over the scan, a tile for each plane; `headroom` raises the white."""
    black, white = window_of(scan)
    window = black, black + headroom * (white - black)
    label_bytes = sitk.Cast(labels, sitk.sitkUInt8)

    def outlined(plane: Plane) -> np.ndarray:
        rgb, found = grey(cut(scan, plane), window), cut(label_bytes, plane)
        for tissue in tissues:
            outline(rgb, found == tissue.label, tissue.colour, 0.8)
        return rgb

    cuts = iter(in_parallel(outlined, (plane for row in planes for plane in row)))
    return [[tile(next(cuts), plane, caption) for plane in row] for row in planes]


def marked_rows(
    scan: sitk.Image, places: sitk.Image | None, planes: Sequence[Sequence[Plane]], caption: str
) -> list[list[Image.Image]]:
    """Three planes through the place numbered 1, with all places outlined; no row for None."""
    if places is None:
        return []
    sites = np.argwhere(voxels(places) == 1)
    # The centroid of a curved place may lie outside it.
    middle = sites[np.square(sites - sites.mean(axis=0)).sum(axis=1).argmin()]
    point, window, row = apply_matrix(index_to_world(places), middle[::-1]), window_of(scan), []
    for plane in (plane_at(own[0], point) for own in planes):
        rgb = grey(cut(scan, plane), window)
        outline(rgb, cut(places, plane) > 0, WARNING)
        row.append(tile(rgb, plane, caption))
    return [row]
