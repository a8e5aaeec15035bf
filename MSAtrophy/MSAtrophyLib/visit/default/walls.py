"""Partial volumes on the ventricles' walls, where CSF meets white matter directly.

A half-and-half voxel there is as bright as grey matter on a T1, so three intensity classes line
the ventricles with false grey matter and make small ones a third too small.
"""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.default.alignment import Aligned
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import bounding_box, neighbour_maximum
from QEntropyCommon.imaging.reach import within
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import CENTRAL_VENTRICLES, Part
from QEntropySegmentationLib.anatomy.tissues import ramp

LINING_MM = 1.5  # partial volume reaches this far from the fluid, and at least one voxel
WALL_SIGMA_MM = 1.5  # the wall behind the lining is averaged over this distance
LEAST_FLUID = 0.2  # a voxel with this much central CSF is in a ventricle, however slit-like
# Between these thicknesses of slice, the FLAIR takes over the ventricles' edges from the T1.
THICK_SLICES_MM = (2.0, 5.0)
# The lining is bright on a FLAIR, so a voxel is half fluid at 0.8 of white matter's signal.
FLAIR_FLUID_LEVELS, VENTRICLE_SHARES = (1.05, 0.55), (0.02, 0.06)


def with_true_walls(
    fractions: Mapping[str, np.ndarray],
    central: np.ndarray,
    levels: Mapping[str, float],
    spacing_mm: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Fractions in which each lining voxel mixes CSF with the wall behind it, and `central`.

    `central` is the share of each voxel's CSF that is central; `levels` are T1 intensities.
    A voxel keeps its sum and the intensity that its fractions imply. The arrays change in place.
    """
    result = dict(fractions)
    fluid = fractions["csf"] * central > LEAST_FLUID
    lining = within(fluid, LINING_MM, spacing_mm) | neighbour_maximum(fluid)
    lining &= (fractions["csf"] < LEAST_FLUID) | fluid
    box = bounding_box(lining, np.ceil(3 * WALL_SIGMA_MM / spacing_mm).astype(int))
    csf, gm, wm = (result[key][box] for key in ("csf", "gm", "wm"))
    sigma, here = np.maximum(WALL_SIGMA_MM / spacing_mm, 0.6), lining[box]
    white, tissue = (ndimage.gaussian_filter(part * ~here, sigma)[here] for part in (wm, gm + wm))
    whiteness = white / np.maximum(tissue, 1e-6)

    # Grey matter has the intensity of this much white matter mixed with CSF.
    as_white = (levels["gm"] - levels["csf"]) / (levels["wm"] - levels["csf"])
    signal = as_white * gm[here] + wm[here]
    solid = np.minimum(signal / (as_white + whiteness * (1 - as_white)), (gm + wm)[here])
    new_white = np.clip((signal - as_white * solid) / (1 - as_white), 0, solid)
    csf[here] += (gm + wm)[here] - solid
    gm[here], wm[here] = solid - new_white, new_white
    return result, np.where(lining & ~fluid, np.float32(1), central)


def with_flairs_ventricles(
    fractions: Mapping[str, np.ndarray],
    central: np.ndarray,
    flair: Aligned,
    anatomy: Anatomy,
    box: Box,
) -> None:
    """Widens the ventricles, in place, to the fluid that a FLAIR shows in a T1's thick slices.

    There a T1 blurs a narrow ventricle into grey, while on a FLAIR it stays dark.
    """
    weight = float(np.interp(box.spacing_mm.max(), THICK_SLICES_MM, (0, 1)))
    white = flair.values[flair.covered & (fractions["wm"] > 0.8)] if weight else np.zeros(0)
    if not (white.size and np.median(white) > 0):
        return
    near = anatomy.share(CENTRAL_VENTRICLES, box.grid)
    near *= near > anatomy.share((Part.OUTER_CSF, Part.FOURTH_VENTRICLE), box.grid)
    zone = ramp(near, VENTRICLE_SHARES) * flair.covered * np.float32(weight)
    solid = fractions["gm"] + fractions["wm"]
    fluid = ramp(flair.values / np.median(white), FLAIR_FLUID_LEVELS)
    gained = zone * np.clip(fluid - fractions["csf"], 0, solid)
    for key in ("gm", "wm"):
        fractions[key][...] *= 1 - gained / np.maximum(solid, 1e-6)
    fractions["csf"][...] += gained
    np.maximum(central, zone * (fluid > 0.5), out=central)
