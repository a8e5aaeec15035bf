"""Brings a T2 or FLAIR onto the T1's grid."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.series import check_coverage
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled
from QEntropyCommon.imaging.morphology import blurred
from QEntropyCommon.imaging.noise import denoise, estimate_noise
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.result import Segmentation
from TsallisRegistrationLib.pipeline import register

PURE = 0.85  # a voxel whose neighbourhood has this share of one tissue shows that tissue's signal


@dataclass(frozen=True)
class Aligned:
    image: sitk.Image
    """The whole series on the working grid, without its shading."""
    values: np.ndarray
    """The box's part of it, denoised."""
    covered: np.ndarray
    """The intracranial voxels that it reaches."""
    warnings: tuple[Notice, ...]


def aligned(
    name: str,
    scan: sitk.Image,
    t1: Segmentation,
    settings: MeasureSettings,
    progress: Progress,
) -> Aligned:
    """Registers the series to the T1, resamples it once, and removes its shading and noise."""
    transform, warnings = sitk.Transform(), tuple[Notice, ...]()
    fixed, box, found = t1.working_corrected, t1.box.on_working_grid(), t1.found
    if settings.register_series:
        try:
            fit = register(fixed, scan, progress=progress)
        except InputError as error:
            raise InputError(f"The {name} cannot be registered to the T1: {error}") from error
        transform, warnings = fit.transform, about(f"{name} to T1", fit.warnings)
    covered, missing = check_coverage(name, scan, transform, box, found.mask)
    image = resampled(scan, fixed, transform)
    progress.check()
    if settings.correct_bias:
        pure = [covered & (blurred(t1.fractions.arrays[key]) > PURE) for key in ("gm", "wm")]
        image = box.divided(image, shading_of(box.take(image), pure, box.spacing_mm))
    values = box.take(image)
    values = denoise(values, estimate_noise(values, covered, box.spacing_mm), box.spacing_mm)
    return Aligned(image, values, covered, warnings + missing)
