"""The picture to check a registration by: the moving scan's edges over the fixed scan."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from PIL import Image

from QEntropyCommon import pictures
from QEntropyCommon.geometry import like, voxels
from TsallisRegistrationLib.images.intensities import intensity_limits
from TsallisRegistrationLib.images.scan import HEAD_LEVEL
from TsallisRegistrationLib.result import Registration
from TsallisRegistrationLib.settings import TSALLIS_MEASURES

BEFORE, AFTER = (1.0, 0.35, 0.3), (0.3, 1.0, 0.4)
# Canny's smoothing, in pixels squared, and the share of the strongest slopes that start an edge.
EDGE_VARIANCE, EDGE_PERCENTILE = 3.0, 85


def _edges(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """Canny edges of a cut that is NaN outside the scan, whose own border is not an edge."""
    outside = np.isnan(values)
    picture = sitk.GetImageFromArray(np.clip(np.where(outside, limits[0], values), *limits))
    slopes = voxels(sitk.GradientMagnitudeRecursiveGaussian(picture, EDGE_VARIANCE**0.5))
    if outside.all() or not slopes.any():
        return np.zeros_like(outside)
    strong = float(np.percentile(slopes[~outside], EDGE_PERCENTILE))
    edges = sitk.CannyEdgeDetection(picture, strong / 2, strong, [EDGE_VARIANCE] * 2)
    border = sitk.BinaryDilate(like(outside, picture), [3, 3])
    return (voxels(edges) > 0) & (voxels(border) == 0)


def _history_plot(result: Registration) -> Image.Image:
    curves = []
    for level_mm, steps in groupby(enumerate(result.history), lambda step: step[1].level_mm):
        numbers, values = zip(*((number, step.value) for number, step in steps), strict=True)
        curves.append(pictures.Curve(f"{level_mm:g} mm level", numbers, values))
    return pictures.line_plot(measure_name(result), curves, x_label="iteration", tiles_wide=3)


def measure_name(result: Registration) -> str:
    measure = result.settings.measure
    return f"{measure} (q = {result.settings.q:g})" if measure in TSALLIS_MEASURES else measure


def summary(translation_mm: Sequence[float], angles_degrees: Sequence[float]) -> dict[str, str]:
    """The headline figures, as text."""
    return {
        "Translation (LPS)": ", ".join(f"{mm:.2f}" for mm in translation_mm) + " mm",
        "Angles (x, y, z)": ", ".join(f"{a:.2f}" for a in angles_degrees) + " degrees",
    }


def save_qc(
    path: Path,
    fixed: sitk.Image,
    moving: sitk.Image,
    result: Registration,
    initial: sitk.Transform | None = None,
) -> None:
    """Three planes before (by the headers, or by `initial`) and after. Both scans are float32."""
    window, limits = (intensity_limits(sitk.GetArrayViewFromImage(s)) for s in (fixed, moving))
    # Edges in the air are noise, or a PET's streaks.
    limits = (limits[0] + HEAD_LEVEL * (limits[1] - limits[0]), limits[1])
    head = fixed > window[0] + 2 * HEAD_LEVEL * (window[1] - window[0])
    planes = [row[0] for row in pictures.planes_through(head, fractions=(0.55,))]

    def overlaid(plane: pictures.Plane, caption: str) -> Image.Image:
        transform, colour = (initial, BEFORE) if caption == "before" else (result.transform, AFTER)
        rgb = pictures.grey(pictures.cut(fixed, plane, outside=window[0]), window)
        edges = _edges(pictures.cut(moving, plane, transform, outside=np.nan), limits)
        pictures.tint(rgb, edges * 0.85, colour)
        return pictures.tile(rgb, plane, caption)

    rows = [[overlaid(plane, caption) for plane in planes] for caption in ("before", "after")]
    figures = summary(result.translation_mm, result.angles_degrees)
    pictures.save_sheet(
        path,
        f"Registration ({result.settings.method} method)",
        [*rows, [_history_plot(result)]],
        lines=[f"{name}: {text}" for name, text in figures.items()],
        legend={"Moving scan's edges before": BEFORE, "and after": AFTER},
        warnings=result.warnings,
    )
