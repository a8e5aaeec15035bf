"""The intracranial space: the brain, and the CSF around it out to the skull's inner table.

Arrays are on a 1 mm grid, so that a step of morphology is a millimetre.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.parallel import in_parallel
from QEntropySegmentationLib.morphology import (
    blurred,
    closed,
    dilated,
    downhill,
    eroded,
    filled,
    largest_parts,
)
from QEntropySegmentationLib.volume import Grid, regrid, regrid_mask

# A ball of this radius enters no sulcus; what lies this far under it is intracranial for sure.
SULCUS_MM, CERTAIN_MM = 10, 4
# A ball of this radius rolls over the brain as the skull lies over it.
ENVELOPE_MM = 20
# Bone is darker than this share of CSF.
BONE_SHARE = 0.7
# Fluid is darker than this point on the way from CSF to GM, or the second next to the brain.
FLUID_LIMIT, EDGE_LIMIT = 0.35, 0.6
# Pure CSF is within this share of its level (downwards) or of the way to GM (upwards).
PURE_WITHIN = 0.1
# Marrow can be as dark as CSF, so CSF ends this near the envelope unless most of it is deeper.
USUAL_RIM_MM, WIDEST_RIM_MM = 2.3, 8
# The basal cisterns are pools of pure CSF this far from the envelope at most.
CISTERN_MM, POOL_PURITY = 12, 0.85
# CSF and dura that cannot be told from bone are given this thickness. They pass from unseen to
# seen as the darkest sulcal CSF rises between these shares of its level, if pixels are small.
UNSEEN_MM, UNSEEN_SHARES, UNSEEN_PIXELS_MM = 2, (0.8, 0.9), (1.3, 1.8)
# CSF may brighten by this percentage of the way to GM in a step outwards; more is dura or marrow.
FLUID_RIPPLE_PERCENT = 12
# Below the last slice with this much brain, and two more, lies the spinal canal.
FORAMEN_MM2, FORAMEN_MM = 600, 2


def find_cranium(
    values: np.ndarray, levels: np.ndarray, brain: np.ndarray, deep: np.ndarray, pixel_mm: float
) -> tuple[np.ndarray, np.ndarray]:
    """The intracranial mask, and the part of it where a bright voxel is brain, not dura.

    `deep` marks what lies too far under the skin to be the skull's vault, and `pixel_mm` is
    the scan's own resolution within its slices.
    """
    csf, gm, _ = levels.tolist()
    floor = max(0, int(np.argmax(brain.sum(axis=(1, 2)) > FORAMEN_MM2)) - FORAMEN_MM)
    brain = brain.copy()
    brain[:floor] = False
    tasks: tuple[Callable[[np.ndarray], np.ndarray], ...]
    tasks = (_height_over_envelope, _hull, partial(closed, steps=CERTAIN_MM))
    height, hull, folded = in_parallel(lambda task: task(brain), tasks)
    certain, edge = eroded(hull, CERTAIN_MM), dilated(brain, 1)

    def below(share: float) -> np.ndarray:
        return values < csf + share * (gm - csf)

    not_bone = values > BONE_SHARE * csf
    fluid = not_bone & (below(FLUID_LIMIT) | (edge & below(EDGE_LIMIT)))
    pure = (values > (1 - PURE_WITHIN) * csf) & below(PURE_WITHIN)
    pools = (blurred(pure, 2) > POOL_PURITY) & deep & (height < CISTERN_MM)
    cisterns = dilated(dilated(dilated(hull, 1) & pools, CISTERN_MM, pools), 2, fluid)
    rim_mm = _rim_mm(height[~deep], pure[~deep])
    sulci = brain | (eroded(hull, 2) & fluid)
    percent = np.clip((values - csf) * (100 / (gm - csf)) + 50, 1, 200).astype(np.uint8)
    allowed = fluid & (height < rim_mm)
    outer = downhill(sulci, percent, allowed, round(rim_mm) + CERTAIN_MM, FLUID_RIPPLE_PERCENT)

    mask = blurred(outer | cisterns | certain) > 0.5
    mask &= not_bone | eroded(mask, 1)
    mask |= brain | certain
    if unseen_mm := _unseen_mm(values[folded & ~edge] / max(csf, 0.01 * gm), pixel_mm):
        # Blurred by 1 mm, an edge that was moved out by 1 mm has this value at each distance.
        level = np.interp(unseen_mm, (0, 1, 2), (0.84, 0.5, 0.16))
        mask |= blurred(dilated(folded, 1), 2) > level
        mask |= dilated(hull, UNSEEN_MM) & ~deep & (height < unseen_mm - 1)
    mask[:floor] = False
    return filled(largest_parts(mask, 0.05)), certain | dilated(closed(brain, 2), 1)


def _hull(brain: np.ndarray) -> np.ndarray:
    return filled(closed(brain, SULCUS_MM))


def _distance_mm(mask: np.ndarray, size_mm: float) -> np.ndarray:
    image = sitk.GetImageFromArray(mask.view(np.uint8))
    distance = sitk.SignedMaurerDistanceMap(image, squaredDistance=False)
    return sitk.GetArrayFromImage(distance) * np.float32(size_mm)


def _height_over_envelope(brain: np.ndarray) -> np.ndarray:
    """The signed distance in mm from the brain's closing by a true ball, found at 2 mm."""
    size_mm = 2
    fine = Grid(brain.shape, np.ones(3), np.zeros(3))
    coarse, margin = fine.isotropic(size_mm), ENVELOPE_MM // size_mm + 2
    padded = np.pad(regrid_mask(brain, fine, coarse), margin)
    beyond = ~filled(_distance_mm(padded, size_mm) <= ENVELOPE_MM)
    height = ENVELOPE_MM - _distance_mm(beyond, size_mm)[(slice(margin, -margin),) * 3]
    return regrid(blurred(height, 2), coarse, fine)


def _rim_mm(height: np.ndarray, pure: np.ndarray) -> float:
    """How far the CSF reaches: past the height at which half of the vault is still pure CSF."""
    near = (height > 1) & (height < WIDEST_RIM_MM)
    layers = height[near].astype(np.intp)
    sizes = np.bincount(layers, minlength=WIDEST_RIM_MM)
    shares = np.bincount(layers, pure[near], WIDEST_RIM_MM) / sizes.clip(1)
    falling = np.minimum.accumulate(shares[1:])
    half = np.interp(-0.5, -falling, np.arange(1, WIDEST_RIM_MM) + 0.5)
    return float(np.clip(2 * half - USUAL_RIM_MM, USUAL_RIM_MM, WIDEST_RIM_MM))


def _unseen_mm(sulcal_shares: np.ndarray, pixel_mm: float) -> float:
    """The thickness to assume for CSF and dura that the scan cannot tell from bone."""
    darkest = np.percentile(sulcal_shares, 5) if sulcal_shares.size else 1
    by_contrast = np.interp(darkest, UNSEEN_SHARES, (1, 0))
    by_resolution = np.interp(pixel_mm, UNSEEN_PIXELS_MM, (0, 1))
    return UNSEEN_MM * float(max(by_contrast, by_resolution))
