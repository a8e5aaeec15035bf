"""Brings a T2 or FLAIR onto the T1's grid."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.box import Box
from MSAtrophyLib.visit.series import check_coverage
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.shading import without_shading
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.morphology import blurred
from QEntropySegmentationLib.noise import denoise, estimate_noise
from QEntropySegmentationLib.result import Segmentation
from TsallisRegistrationLib.pipeline import register

PURE = 0.85  # a voxel whose neighbourhood has this share of one tissue shows that tissue's signal


@dataclass(frozen=True)
class Aligned:
    image: sitk.Image
    """The whole series on the T1's grid, without its shading."""
    values: np.ndarray
    """The box's part of it, denoised."""
    covered: np.ndarray
    """The intracranial voxels that it reaches."""
    warnings: tuple[Notice, ...]


def aligned(
    name: str,
    scan: sitk.Image,
    t1: Segmentation,
    box: Box,
    settings: MeasureSettings,
    progress: Progress,
) -> Aligned:
    """Registers the series to the T1, resamples it once, and removes its shading and noise."""
    transform, warnings = sitk.Transform(), tuple[Notice, ...]()
    if settings.register_series:
        try:
            found = register(t1.corrected, scan, progress=progress)
        except InputError as error:
            raise InputError(f"The {name} cannot be registered to the T1: {error}") from error
        transform, warnings = found.transform, about(f"{name} to T1", found.warnings)
    covered, missing = check_coverage(name, scan, transform, box, box.take(t1.mask) > 0)
    image = resampled(scan, t1.mask, transform)
    progress.check()
    if settings.correct_bias:
        pure = [covered & (blurred(box.take(t1.fractions[key])) > PURE) for key in ("gm", "wm")]
        image = without_shading(image, box, pure)
    values = box.take(image)
    values = denoise(values, estimate_noise(values, covered, box.spacing_mm), box.spacing_mm)
    return Aligned(image, values, covered, warnings + missing)
