"""Lesions: FLAIR outliers that lie in white matter, grown to their edges."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.default.candidates import Surroundings, islands
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.summary import TOUCHING
from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.morphology import dilated, neighbour_maximum
from QEntropyCommon.imaging.reach import within
from QEntropyCommon.imaging.robust import level_and_spread

PURE = 0.8  # a voxel with this fraction of a tissue shows that tissue's signal
LEAST_SPREAD = 0.04  # of grey matter's signal: it varies this much even in a noise-free scan
LOWEST_SD = -2.0  # CSF beside a lesion counts no more against it than white matter does
CORE_SIGMA_MM = 0.7  # a core must outlast this blur, as specks of noise and small vessels do not
BRAINSTEM_SD = 2.5  # added there: flow artefacts and the grey round the aqueduct are bright
FLUID_BELOW = 0.85  # of white matter's signal, which noise alone seldom undercuts
RIM_MM = 1.5  # the ventricles' lining is bright in health too
CORTEX_MM = 3.0  # its usual thickness
SEPTUM_MM = 5.0  # tissue with a ventricle this near on both sides is the septum or a fornix
GROWTH_MM = 2.0  # a lesion may reach this far beyond its island, as into the lining
PEAK_PERCENTILE = 75  # of a lesion's core: its own signal, free of partial volume and of noise
EDGE = 0.5  # the edge lies this far from white matter's signal to the lesion's
BEYOND_CORTEX_SD = 2.0  # growth enters what the T1 calls grey matter only above this


def lesion_fractions(
    flair: np.ndarray,
    covered: np.ndarray,
    fractions: Mapping[str, np.ndarray],
    ventricles: np.ndarray,
    brainstem: np.ndarray,
    spacing_mm: np.ndarray,
    settings: MeasureSettings,
) -> np.ndarray:
    """Each voxel's share of lesion, from a denoised FLAIR and the T1's tissue fractions."""
    pure_grey, pure_white = (flair[covered & (fractions[key] > PURE)] for key in ("gm", "wm"))
    if not (pure_grey.size and pure_white.size):
        raise InputError("The FLAIR shows none of the T1's grey or white matter; check both scans.")
    white_level, spread = level_and_spread(pure_white)
    normal = max(float(np.median(pure_grey)), white_level)
    spread = max(spread, LEAST_SPREAD * abs(normal), float(np.finfo(np.float32).tiny))

    # The FLAIR's own edge of the ventricles, which partial volume on the T1 puts too far in.
    fluid = neighbour_maximum(ventricles, 2) & (flair < FLUID_BELOW * white_level)
    allowed = covered & ~_between(fluid, spacing_mm[2])
    scores = np.where(allowed, (flair - normal) / spread, LOWEST_SD).clip(LOWEST_SD)
    voxel_ml = float(spacing_mm.prod()) / 1000
    rim = within(fluid, RIM_MM, spacing_mm)
    outer = ~covered | (fractions["csf"] > 0.5) & (scores <= LOWEST_SD) & ~rim
    cortex = dilated(outer, max(round(CORTEX_MM / spacing_mm.mean()), 1))
    around = Surroundings(fractions["wm"] > 0.5, rim, cortex, voxel_ml)
    smooth = ndimage.gaussian_filter(scores, CORE_SIGMA_MM / spacing_mm, truncate=2)
    cores = smooth > settings.lesion_threshold_sd + np.float32(BRAINSTEM_SD) * brainstem
    found = islands(scores, cores, around)
    room = allowed & (found | around.white | around.rim | (scores > BEYOND_CORTEX_SD))

    share = np.zeros_like(flair)
    numbers, _ = ndimage.label(found, TOUCHING)
    margin = (GROWTH_MM / spacing_mm).astype(int) + 2
    for number, tight in enumerate(ndimage.find_objects(numbers), start=1):
        box = tuple(
            slice(max(part.start - more, 0), part.stop + more)
            for part, more in zip(tight, margin, strict=True)
        )
        island = numbers[box] == number
        reach = within(island, GROWTH_MM, spacing_mm) & room[box]
        part = _grown(flair[box] - white_level, island & cores[box], reach)
        if (part > 0.5).sum() * voxel_ml >= settings.smallest_lesion_ml:
            np.maximum(share[box], part * allowed[box], out=share[box])
    return share


def _between(fluid: np.ndarray, pixel_mm: float) -> np.ndarray:
    """The fluid, and the voxels that have it near on both their left and their right."""
    left, right = fluid.copy(), fluid.copy()
    for shift in range(1, int(SEPTUM_MM / pixel_mm) + 1):
        left[..., :-shift] |= fluid[..., shift:]
        right[..., shift:] |= fluid[..., :-shift]
    return left & right


def _grown(excess: np.ndarray, core: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """One lesion's fractions, from the signal above white matter's; 1 except at its edge."""
    part = np.clip(excess / (2 * EDGE * np.percentile(excess[core], PEAK_PERCENTILE)), 0, 1)
    above = reach & (part > 0.5)
    lesion = ndimage.binary_fill_holes(ndimage.binary_propagation(core & above, mask=above))
    part[lesion & ((part <= 0.5) | ~neighbour_maximum(~lesion))] = 1
    return part * (lesion | neighbour_maximum(lesion) & (part <= 0.5))
