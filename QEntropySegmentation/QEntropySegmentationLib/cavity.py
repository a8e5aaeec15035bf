"""The cavity's edge, moved from the anatomy's to where the scan itself shows it.

The scan's evidence is added to the network's log odds. Where CSF is as dark as bone, as in most
MPRAGE scans, it has little to add, and the network's edge stands.
"""

import numpy as np

from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import blurred, bounding_box, dilated
from QEntropySegmentationLib.anatomy.parts import Part
from QEntropySegmentationLib.anatomy.tissues import ramp
from QEntropySegmentationLib.classified import Head

# The cavity must be likelier than not by these log odds, which centres it on held-out heads.
LEAST_LOG_ODDS = 0.3
# The evidence, in log odds, against bone and against a bright stranger: dura, marrow or a sinus.
BONE_WEIGHT, STRANGER_WEIGHT = 6.0, 4.0
# It grows to that as CSF's level passes these shares of white matter's, and fades between these
# voxel sizes, since in large voxels a thin rim of CSF is never pure.
CSF_LEVELS, VOXEL_MM = (0.22, 0.3), (1.2, 1.9)
# A voxel passes from CSF to bone between these shares of white matter below CSF's level.
BONE_BELOW_CSF = (0.04, 0.3)
# It passes to a stranger between these points on the way from CSF to GM, as the share of brain
# falls between the next two. Above the last it is brain, and inside whatever the evidence.
STRANGER_LEVELS, STRANGER_BRAIN_SHARES, SURELY_BRAIN = (0.3, 0.6), (0.4, 0.15), 0.6
# On that scale, any fluid lies between these points.
FLUID_LEVELS = (-0.2, 0.35)
# Pure CSF lies this near this point, and further by the share of the noise that outlasts denoising.
PURE_WIDTH, PURE_LEVEL, NOISE_LEFT = 0.06, 0.04, 0.35
# A cistern is mostly pure CSF over these passes of blur on the network's grid. It is followed
# so far from where the network is sure of CSF, and then through any fluid to its wall.
POOL_PASSES, POOL_PURITY, SURELY_CSF, POOL_MM, POOL_WALL_MM = 7, 0.6, 0.85, 12, 6
# Bone would pass for a cistern unless CSF leads it by these shares of white matter.
CSF_OVER_BONE, BONE_PERCENTILE = (0.1, 0.18), 25


def refined_cavity(
    head: Head, values: np.ndarray, levels: np.ndarray, brain: np.ndarray
) -> np.ndarray:
    """`values` are corrected for shading, and `brain` is the anatomy's share of it in each."""
    csf, gm, wm = levels.tolist()
    share = regrid(head.anatomy.cavity, head.anatomy.grid, head.box.grid)
    inside = brain > SURELY_BRAIN
    band = ~inside & (share > 0.02)
    share, near = share[band].clip(max=1 - 1e-6), values[band]
    weight = float(np.interp(csf / wm, CSF_LEVELS, (0, 1)))
    weight *= float(np.interp(np.cbrt(1000 * head.box.voxel_ml), VOXEL_MM, (1, 0)))
    bone = ramp((csf - near) / wm, BONE_BELOW_CSF)
    stranger = ramp((near - csf) / (gm - csf), STRANGER_LEVELS)
    stranger *= ramp(brain[band], STRANGER_BRAIN_SHARES)
    against = weight * (BONE_WEIGHT * bone + STRANGER_WEIGHT * stranger)
    inside[band] = np.log(share / (1 - share)) - against > LEAST_LOG_ODDS
    beyond = near[share < 0.3]
    lead = (csf - np.percentile(beyond, BONE_PERCENTILE)) / wm if beyond.size else 0
    if reach := weight * float(np.interp(lead, CSF_OVER_BONE, (0, 1))):
        inside |= _cisterns(head, (values - csf) / (gm - csf), head.noise / (gm - csf), reach)
    return inside


def _cisterns(head: Head, level: np.ndarray, noise: float, reach: float) -> np.ndarray:
    """Wide pools of pure CSF, which the network's edge cuts across at the skull's base."""
    anatomy, grid = head.anatomy, head.box.grid
    width = float(np.hypot(PURE_WIDTH, NOISE_LEFT * noise))
    pure = regrid(abs(level - PURE_LEVEL) < width, grid, anatomy.grid)
    pools = blurred(pure, POOL_PASSES) > POOL_PURITY
    sure = pools & (anatomy.shares[Part.OUTER_CSF] > SURELY_CSF)
    pools = dilated(sure, round(reach * POOL_MM / anatomy.grid.spacing_mm[0]), pools)
    fluid = (level > FLUID_LEVELS[0]) & (level < FLUID_LEVELS[1])
    steps = round(reach * POOL_WALL_MM / np.cbrt(head.box.spacing_mm.prod()))
    # They stay within the box of the anatomy's CSF, and so out of the spinal canal.
    part = grid.covering(anatomy.grid.cropped(bounding_box(anatomy.shares[Part.OUTER_CSF] > 0.5)))
    found = np.zeros_like(fluid)
    found[part] = dilated(regrid(pools, anatomy.grid, grid.cropped(part)) > 0.5, steps, fluid[part])
    return found
