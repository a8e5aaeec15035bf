"""The brain's own tissue, told from the scalp, marrow and muscle that share its intensities.

Arrays are on a 1 mm grid, so that a step of morphology is a millimetre.
"""

import numpy as np

from QEntropySegmentationLib.morphology import (
    dilated,
    downhill,
    eroded,
    largest_parts,
)

# Solid tissue starts this far from GM towards CSF: above the dura, vessels and muscle.
SOLID_BELOW_GM = 0.15
# Where grey and white matter differ little, it starts this far from CSF towards WM instead.
SOLID_ABOVE_CSF = 0.53
# Fat is brighter than WM by more than this share of the range from CSF to WM.
FAT_ABOVE_WM = 0.35
# An opening by this radius cuts the nerves and vessels that join the brain to the face.
BRIDGE_MM = 4
# Thick slices blur the skull's floor and leave wider bridges in this lowest share of the box.
# There the core must be thicker still, and the brain reaches only so far from it.
THICK_SLICE_MM, BASE_SHARE, BASE_REACH_MM = 2.5, 0.35, 8
ROUGH_ERROR_MM = 6
# White matter is wrapped in cortex, so it can be followed far into thin gyri without a leak.
GYRUS_MM, WRAP_MM = 20, 2
CORTEX_MM, EDGE_MM = 4, 2
# Cortex may brighten by this percentage of the range from CSF to GM in a step outwards.
CORTEX_RIPPLE_PERCENT = 8


def tissue_range(levels: np.ndarray) -> tuple[float, float]:
    """The intensities between which a voxel is solid grey or white matter."""
    csf, gm, wm = levels.tolist()
    low = min(gm - SOLID_BELOW_GM * (gm - csf), csf + SOLID_ABOVE_CSF * (wm - csf))
    return low, wm + FAT_ABOVE_WM * (wm - csf)


def find_brain(
    values: np.ndarray, levels: np.ndarray, rough: np.ndarray, covered: np.ndarray, slice_mm: float
) -> np.ndarray:
    """Grey and white matter near `rough` and within `covered`, the part under the scalp.

    From a core too thick to be anything else, the mask follows the white matter, and then
    goes only downhill, so that it stops in the dark gap before the dura or the marrow.
    """
    csf, gm, wm = levels.tolist()
    low, high = tissue_range(levels)
    solid = (values > low) & (values < high) & covered
    thick = eroded(solid, BRIDGE_MM) & dilated(rough, ROUGH_ERROR_MM)
    if slice_mm > THICK_SLICE_MM:
        base = slice(int(BASE_SHARE * len(solid)))
        thicker = largest_parts(eroded(thick, WRAP_MM), 0.05)
        thick[base] = dilated(thicker, BASE_REACH_MM, thick)[base]
    core = largest_parts(thick, 0.05)
    white = (values > (gm + wm) / 2) & eroded(solid, WRAP_MM)
    if slice_mm > THICK_SLICE_MM:
        white[base] &= dilated(core, BASE_REACH_MM)[base]
    tree = dilated(core & white, GYRUS_MM, white)
    brain = dilated(core, BRIDGE_MM, solid) | dilated(tree, WRAP_MM, solid)
    percent = np.clip((values - csf) * (100 / (gm - csf)), 0, 200).astype(np.uint8)
    brain = downhill(brain, percent, solid, CORTEX_MM, CORTEX_RIPPLE_PERCENT)
    return downhill(brain, percent, values > (csf + gm) / 2, EDGE_MM, 0)
