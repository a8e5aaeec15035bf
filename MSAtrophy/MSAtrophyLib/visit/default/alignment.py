"""Brings a T2 or FLAIR onto the T1's grid."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.series import Series, check_coverage
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import blurred, dilated, eroded
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.parallel import in_parallel
from QEntropySegmentationLib.anatomy.parts import VENTRICLES, Part
from QEntropySegmentationLib.result import Segmentation
from TsallisRegistrationLib.pipeline import Prepared, prepared, register_prepared
from TsallisRegistrationLib.result import Registration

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
    whole: Callable[[], sitk.Image]
    """The series on the working grid, without its shading. Few runs need it."""
    values: np.ndarray
    """The box's part of it."""
    covered: np.ndarray
    """The intracranial voxels that it reaches."""
    warnings: tuple[Notice, ...]


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The {name} cannot be registered to the T1: {error}") from error


def ready_to_move(series: Series, settings: MeasureSettings) -> dict[str, Prepared]:
    """This needs nothing of the T1, and so runs beside its segmentation."""
    ready = {}
    for name, scan in series.others.items() if settings.register_series else ():
        with _naming(name):
            ready[name] = prepared(scan, None, "moving")
    return ready


def registered(
    ready: dict[str, Prepared], t1: Segmentation, progress: Progress
) -> dict[str, Registration]:
    """Empties `ready`, whose arrays are large."""
    if not ready:
        return {}
    with _naming(next(iter(ready))):
        fixed = prepared(t1.working_corrected, None, "fixed")

    def fit(name: str) -> Registration:
        with _naming(name):
            return register_prepared((fixed, ready.pop(name)), progress=progress)

    return dict(zip(names := list(ready), in_parallel(fit, names), strict=True))


def aligned(
    name: str,
    scan: sitk.Image,
    fit: Registration | None,
    t1: Segmentation,
    settings: MeasureSettings,
    progress: Progress,
) -> Aligned:
    """Resamples the series once, and removes its shading."""
    transform, warnings = sitk.Transform(), tuple[Notice, ...]()
    fixed, box, found = t1.working_corrected, t1.box.on_working_grid(), t1.found
    if fit is not None:
        transform, warnings = fit.transform, about(f"{name} to T1", fit.warnings)
    values = voxels(resampled(scan, box.placed(), transform))
    covered, missing = check_coverage(name, values, found.mask)
    progress.check()
    gain = np.ones_like(values)
    if settings.correct_bias:
        pure = [covered & (blurred(t1.fractions.arrays[key]) > PURE) for key in ("gm", "wm")]
        gain = shading_of(values, pure, box.spacing_mm)
    values /= gain
    if not any(notice.code == FOLDS_DIFFER.code for notice in warnings):
        agreeing = _fold_agreement(values, covered, t1) > LEAST_FOLD_AGREEMENT
        warnings += () if agreeing else about(f"{name} to T1", [FOLDS_DIFFER])

    def whole() -> sitk.Image:
        return box.divided(resampled(scan, fixed, transform), gain)

    return Aligned(whole, values, covered, warnings + missing)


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
