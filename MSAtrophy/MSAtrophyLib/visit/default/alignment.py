"""Brings a T2 or FLAIR onto the T1's grid."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.series import check_coverage
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import blurred, dilated, eroded
from QEntropyCommon.imaging.noise import denoise, estimate_noise
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.anatomy.parts import VENTRICLES, Part
from QEntropySegmentationLib.result import Segmentation
from TsallisRegistrationLib.pipeline import register

PURE = 0.85  # a voxel whose neighbourhood has this share of one tissue shows that tissue's signal
# One head's series correlate at 0.6 or more, and a mirrored one at under 0.2.
LEAST_FOLD_AGREEMENT = 0.3
FOLDS_DIFFER = Notice(
    "edges_disagree",
    "The folds of the cortex do not line up, so the series is mirrored, misplaced or another "
    "person's, and its lesions are in the wrong places; check the picture and the files.",
)


@dataclass(frozen=True)
class Aligned:
    image: sitk.Image
    """The whole series on the working grid, without its shading."""
    values: np.ndarray
    """The box's part of it, denoised."""
    covered: np.ndarray
    """The intracranial voxels that it reaches."""
    transform: sitk.Transform
    """From the T1's points to the series' own."""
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
    if not any(notice.code == FOLDS_DIFFER.code for notice in warnings):
        agreeing = _fold_agreement(values, covered, t1) > LEAST_FOLD_AGREEMENT
        warnings += () if agreeing else about(f"{name} to T1", [FOLDS_DIFFER])
    return Aligned(image, values, covered, transform, warnings + missing)


def _fold_agreement(values: np.ndarray, covered: np.ndarray, t1: Segmentation) -> float:
    """The correlation of a series' detail with the T1's sulci, which differ between the sides."""
    grid, anatomy = t1.box.grid, t1.anatomy
    cortex = eroded(regrid(covered, grid, anatomy.grid) > 0.99, 3)
    cortex &= blurred(anatomy.shares[Part.CORTEX], 2) > 0.3
    cortex &= ~dilated(anatomy.share(VENTRICLES) > 0.3, 3)
    coarse = (regrid(one, grid, anatomy.grid) for one in (values, t1.fractions.arrays["csf"]))
    own, sulci = ((one - blurred(one, 4))[cortex].astype(float) for one in coarse)
    if not (own.size and own.std() and sulci.std()):
        return 1.0
    return abs(float(np.mean((own - own.mean()) * sulci) / (own.std() * sulci.std())))
