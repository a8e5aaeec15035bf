"""The cavity's edge, moved from the anatomy's to where the scan itself shows it.

The scan's evidence is added to the network's log odds. It counts as far as the scan can tell CSF
from bone; where it cannot, as in most MPRAGE scans, the network's edge stands.
"""

import numpy as np

from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import blurred, dilated
from QEntropySegmentationLib.anatomy.parts import Part
from QEntropySegmentationLib.anatomy.tissues import ramp
from QEntropySegmentationLib.classified import Head

# The cavity must be likelier than not by these log odds, which centres it on held-out heads.
LEAST_LOG_ODDS = 0.3
# The weight of the evidence, in log odds, against a voxel of bone and against a bright stranger
# (dura, marrow or a sinus), and for a voxel in a cistern.
BONE_WEIGHT, STRANGER_WEIGHT, CISTERN_WEIGHT = 7.0, 4.0, 16.0
# The evidence counts in full once CSF outshines bone by the second of these shares of white
# matter, in voxels no larger than the first size. In larger ones a thin rim is never pure.
CSF_OVER_BONE, VOXEL_MM = (0.08, 0.16), (1.2, 1.9)
BONE_PERCENTILE = 25
# A voxel passes from CSF to bone between these shares of white matter below CSF's level.
BONE_BELOW_CSF = (0.04, 0.24)
# It passes to a stranger between these points on the way from CSF to GM, as the share of brain
# falls between the next two. Above the last it is brain, and inside whatever the evidence.
STRANGER_LEVELS, STRANGER_BRAIN_SHARES, SURELY_BRAIN = (0.3, 0.6), (0.4, 0.15), 0.6
# On that scale, pure CSF lies between these points, and any fluid between the next two.
PURE_LEVELS, FLUID_LEVELS = (-0.04, 0.1), (-0.2, 0.35)
# A cistern is mostly pure CSF over these passes of blur on the network's grid. It is followed
# so far from where the network is sure of CSF, and then through any fluid to its wall.
POOL_PASSES, POOL_PURITY, SURELY_CSF, POOL_MM, POOL_WALL_MM = 5, 0.65, 0.9, 12, 5


def refined_cavity(
    head: Head, values: np.ndarray, levels: np.ndarray, brain: np.ndarray
) -> np.ndarray:
    """`values` are corrected for shading, and `brain` is the anatomy's share of it in each."""
    anatomy, grid = head.anatomy, head.box.grid
    csf, gm, wm = levels.tolist()
    share = regrid(anatomy.cavity, anatomy.grid, grid)
    band = np.nonzero((brain <= SURELY_BRAIN) & (share > 1e-4))
    share, near = share[band].clip(max=1 - 1e-6), values[band]
    log_odds = np.log(share / (1 - share))
    beyond = near[(share > 0.02) & (share < 0.3)]
    gap = (csf - np.percentile(beyond, BONE_PERCENTILE)) / wm if beyond.size else 0
    weight = np.interp(gap, CSF_OVER_BONE, (0, 1))
    weight *= np.interp(np.cbrt(1000 * head.box.voxel_ml), VOXEL_MM, (1, 0))
    if weight:
        level = (values - csf) / (gm - csf)
        stranger = ramp(level[band], STRANGER_LEVELS) * ramp(brain[band], STRANGER_BRAIN_SHARES)
        evidence = CISTERN_WEIGHT * _cisterns(head, level)[band] - STRANGER_WEIGHT * stranger
        log_odds += weight * (evidence - BONE_WEIGHT * ramp((csf - near) / wm, BONE_BELOW_CSF))
    inside = brain > SURELY_BRAIN
    inside[band] = log_odds > LEAST_LOG_ODDS
    return inside


def _cisterns(head: Head, level: np.ndarray) -> np.ndarray:
    """Wide pools of pure CSF, which the network's edge cuts across at the skull's base."""
    anatomy, grid = head.anatomy, head.box.grid
    pure = regrid((level > PURE_LEVELS[0]) & (level < PURE_LEVELS[1]), grid, anatomy.grid)
    pools = blurred(pure, POOL_PASSES) > POOL_PURITY
    sure = pools & (anatomy.shares[Part.OUTER_CSF] > SURELY_CSF)
    pools = dilated(sure, round(POOL_MM / anatomy.grid.spacing_mm[0]), pools)
    fluid = (level > FLUID_LEVELS[0]) & (level < FLUID_LEVELS[1])
    steps = round(POOL_WALL_MM / np.cbrt(head.box.spacing_mm.prod()))
    return dilated(regrid(pools, anatomy.grid, grid) > 0.5, steps, fluid)
