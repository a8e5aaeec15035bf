"""Real heads at 2 mm with labels in MUSE numbers."""

from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import ndimage, special

from QEntropyCommon.geometry import axial, voxels
from QEntropyCommon.imaging.shading import shading_of
from QEntropySegmentationLib.anatomy.network import VOXEL_MM
from QEntropySegmentationLib.anatomy.parts import GREY, WHITE, Part
from Training.heads.materials import PART_OF, RIGHT, Material

# Left, then right.
PAIRED_NUMBERS = {
    Part.LATERAL_VENTRICLE: ((50, 52), (49, 51)),
    Part.CORTEX: (range(101, 208, 2), range(100, 208, 2)),
    Part.WHITE_MATTER: ((82, 84, 86, 88, 90, 92, 94), (81, 83, 85, 87, 89, 91, 93)),
    Part.THALAMUS: ((60,), (59,)),
    Part.CAUDATE: ((37,), (36,)),
    Part.PUTAMEN: ((58,), (57,)),
    Part.PALLIDUM: ((56,), (55,)),
    Part.HIPPOCAMPUS: ((48,), (47,)),
    Part.AMYGDALA: ((32,), (31,)),
    Part.ACCUMBENS: ((30,), (23,)),
    Part.VENTRAL_DIENCEPHALON: ((62,), (61,)),
    Part.CEREBELLAR_CORTEX: ((39,), (38,)),
    Part.CEREBELLAR_WHITE_MATTER: ((41,), (40,)),
}
UNSIDED_NUMBERS = {
    Part.OUTER_CSF: (1, 46),
    Part.THIRD_VENTRICLE: (4,),
    Part.FOURTH_VENTRICLE: (11,),
    Part.CORTEX: (75, 76),
    Part.WHITE_MATTER: (63, 64, 95),
    Part.VENTRAL_DIENCEPHALON: (69,),
    Part.CEREBELLAR_CORTEX: (71, 72, 73),
    Part.BRAINSTEM: (35,),
}
# These labels put the cavity's edge on the cortex. The pia, the arachnoid and the fluid between
# them are nowhere thinner than this, so the cavity is grown by as much.
RIM_MM, RIM_BLUR_MM = 0.85, 1.6


def scanned_head(t1: Path, labels: Path) -> dict[str, np.ndarray]:
    """Materials, and intensities without shading and with white matter at 1, both at 1 mm."""
    numbers = voxels(axial(sitk.ReadImage(str(labels))))
    parts, sides = np.zeros((2, 256), np.uint8)
    for part, pair in PAIRED_NUMBERS.items():
        for side, members in enumerate(pair, 1):
            parts[list(members)], sides[list(members)] = part, side
    for part, unsided in UNSIDED_NUMBERS.items():
        parts[list(unsided)] = part
    coarse = parts[numbers]
    coarse[ndimage.binary_fill_holes(coarse) & (coarse == 0)] = Part.OUTER_CSF
    materials = _smoothly_doubled(coarse)

    cavity = ndimage.gaussian_filter((materials > 0).astype(np.float32), RIM_BLUR_MM)
    materials[(cavity > special.ndtr(-RIM_MM / RIM_BLUR_MM)) & (materials == 0)] = (
        Material.OUTER_RIM
    )
    left, right = (ndimage.gaussian_filter(1.0 * (sides[numbers] == n), 1.5) for n in (1, 2))
    on_right = _doubled((right - left + 5 * (sides[numbers] == 2) - 5 * (sides[numbers] == 1)), 1)
    materials[(on_right > 0) & (PART_OF[materials] > 0)] += RIGHT

    values = voxels(axial(sitk.ReadImage(str(t1), sitk.sitkFloat32)))
    # One coil's shading would tell these heads from the drawn ones, whose outlines differ.
    tissues = [np.isin(coarse, parts) for parts in (WHITE, GREY)]
    values /= shading_of(values, tissues, np.full(3, VOXEL_MM))
    values /= np.median(values[coarse == Part.WHITE_MATTER])
    return {"materials": materials, "t1": _doubled(values, 3)}


def _doubled(values: np.ndarray, order: int) -> np.ndarray:
    """By a spline, one axis at a time."""
    result = values.astype(np.float32)
    for length in values.shape:
        matrix = ndimage.zoom(np.eye(length), (1, 2), None, order, "nearest", grid_mode=True)
        result = np.tensordot(result, matrix.astype(np.float32), (0, 0))
    return result


def _smoothly_doubled(parts: np.ndarray) -> np.ndarray:
    """Each finer voxel takes the part whose interpolated mask is greatest."""
    found = np.zeros(2 * np.array(parts.shape), np.uint8)
    best = _doubled(parts == 0, 3)
    for part, tight in enumerate(ndimage.find_objects(parts), 1):
        if tight is not None:
            box = tuple(slice(max(side.start - 2, 0), side.stop + 2) for side in tight)
            fine = tuple(slice(2 * side.start, 2 * side.stop) for side in box)
            share = _doubled(parts[box] == part, 3)
            found[fine][share > best[fine]] = part
            np.maximum(best[fine], share, out=best[fine])
    return found
