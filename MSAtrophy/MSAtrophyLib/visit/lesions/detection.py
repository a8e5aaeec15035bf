"""Lesions: cores that are too bright for their place, grown to half their own contrast."""

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.lesions.surroundings import Surroundings
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.imaging.reach import within
from QEntropySegmentationLib.anatomy.tissues import ramp

TOUCHING = np.ones((3, 3, 3), bool)
# Beyond the setting, in standard deviations: a core must exceed white matter by this much more,
# and the cortex by this much more where the share of bright grey matter passes the last limits.
WHITE_MORE_SD, GREY_MORE_SD, GREY_SHARES = 3.0, 2.5, (0.1, 0.5)
# Added in the deep parts, as a share of white matter's signal.
DEEP_MORE = 0.15
# No core lies where these have such shares, which rules out cortex, vessels, plexus and flow.
MOST_GREY, MOST_OUTER, MOST_VENTRICLE = 0.7, 0.15, 0.3
# The T1 may take a lesion for cortex, but no cortex exceeds its median by this share.
BEYOND_ANY_CORTEX = 0.4
# Nor does one lie this near the ventricles, whose bands and caps are bright in health too.
LINING_MM = 3.0
# Tissue with a ventricle this near on both sides is the septum or a fornix.
SEPTUM_MM = 5.0
# A lesion reaches this far from its core, plus the core's own width, up to the largest reach.
REACH_MM, LARGEST_REACH_MM = 2.0, 12.0
# A core's own signal, free of partial volume and of noise. One that seems fainter than the least
# contrast fills only part of its voxels, as in thick slices.
PEAK_PERCENTILE, LEAST_CONTRAST = 75, 0.43
# A lesion is mostly surrounded by tissue that can host one, which bright cortex is not.
BORDER_MM, LEAST_HOST_BORDER = 1.9, 0.6
# Grey matter round a core counts less against it as its lead over the cortex passes these.
CORTEX_LEADS = (BEYOND_ANY_CORTEX, 1.2)


def lesion_fractions(around: Surroundings, settings: MeasureSettings) -> np.ndarray:
    """Each voxel's share of lesion."""
    spacing_mm, voxel_ml = around.spacing_mm, float(around.spacing_mm.prod()) / 1000
    allowed = around.covered & (around.ventricles < 0.5) & ~_between(around.fluid, spacing_mm[2])
    cores, _ = ndimage.label(_cores(around, settings.lesion_threshold_sd) & allowed, TOUCHING)
    share = np.zeros_like(around.signal)
    for number, tight in enumerate(ndimage.find_objects(cores), start=1):
        width_mm = np.cbrt(1000 * voxel_ml * np.count_nonzero(cores[tight] == number))
        reach_mm = min(REACH_MM + width_mm, LARGEST_REACH_MM)
        box = tuple(
            slice(max(side.start - more, 0), side.stop + more)
            for side, more in zip(tight, (reach_mm / spacing_mm).astype(int) + 3, strict=True)
        )
        core = cores[box] == number
        room = ndimage.distance_transform_edt(~core, spacing_mm) <= reach_mm
        part = _grown(around.signal[box] - 1, core, room & allowed[box] & (around.outer[box] < 0.5))
        lesion = part > 0.5
        if not lesion.any() or lesion.sum() * voxel_ml < settings.smallest_lesion_ml:
            continue
        border = within(lesion, max(BORDER_MM, spacing_mm.min()), spacing_mm)
        border &= ~lesion & ~around.fluid[box]
        lead = np.median(around.smooth[box][core]) - around.cortex_level
        like_cortex = np.interp(lead, CORTEX_LEADS, (1, 0))
        foreign = (like_cortex * around.bright_grey[box] + around.outer[box])[border]
        if foreign.sum() <= (1 - LEAST_HOST_BORDER) * foreign.size:
            np.maximum(share[box], part * allowed[box], out=share[box])
    return share


def _cores(around: Surroundings, threshold_sd: float) -> np.ndarray:
    spread, cortex = around.spread, around.cortex_level
    in_white = max(1 + (threshold_sd + WHITE_MORE_SD) * spread, cortex + threshold_sd * spread)
    in_grey = max(cortex + (threshold_sd + GREY_MORE_SD) * spread, in_white)
    cores = (around.smooth > in_white) & ~within(around.fluid, LINING_MM, around.spacing_mm)
    sites = np.nonzero(cores)
    grey = around.bright_grey[sites]
    needed = (
        in_white + (in_grey - in_white) * ramp(grey, GREY_SHARES) + DEEP_MORE * around.deep[sites]
    )
    cores[sites] = (
        (around.smooth[sites] > needed)
        & ((grey < MOST_GREY) | (around.smooth[sites] > cortex + BEYOND_ANY_CORTEX))
        & (around.outer[sites] < MOST_OUTER)
        & (around.ventricles[sites] < MOST_VENTRICLE)
    )
    return cores


def _between(fluid: np.ndarray, pixel_mm: float) -> np.ndarray:
    """The fluid, and the voxels that have it near on both their left and their right."""
    left, right = fluid.copy(), fluid.copy()
    for shift in range(1, int(SEPTUM_MM / pixel_mm) + 1):
        left[..., :-shift] |= fluid[..., shift:]
        right[..., shift:] |= fluid[..., :-shift]
    return left & right


def _grown(excess: np.ndarray, core: np.ndarray, room: np.ndarray) -> np.ndarray:
    """One lesion's fractions, from the signal above white matter's; 1 except at its edge."""
    part = np.clip(excess / max(np.percentile(excess[core], PEAK_PERCENTILE), LEAST_CONTRAST), 0, 1)
    above = room & (part > 0.5)
    lesion = ndimage.binary_fill_holes(ndimage.binary_propagation(core & above, mask=above))
    part[lesion & ((part <= 0.5) | ~neighbour_maximum(~lesion))] = 1
    return part * (lesion | neighbour_maximum(lesion) & (part <= 0.5))
