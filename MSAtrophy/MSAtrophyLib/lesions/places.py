"""Where a lesion lies, in the terms of the criteria for diagnosing MS."""

import numpy as np

from MSAtrophyLib.visit.regions.table import numbers_of
from QEntropyCommon.imaging.reach import within
from QEntropySegmentationLib.anatomy.parts import CEREBELLUM, Part

PLACES = PERIVENTRICULAR, JUXTACORTICAL, INFRATENTORIAL, DEEP = (
    "periventricular",
    "juxtacortical",
    "infratentorial",
    "deep",
)
# A lesion touches what lies this near: partial volume can put a voxel of neither between them.
TOUCHING_MM = 2.0


def place_of(lesion: np.ndarray, regions: np.ndarray, spacing_mm: np.ndarray) -> str:
    """From one lesion's mask and the structures' numbers round it. The first rule that fits."""
    if np.isin(regions[lesion], numbers_of(Part.BRAINSTEM, *CEREBELLUM)).mean() > 0.5:
        return INFRATENTORIAL
    beside = regions[within(lesion, max(TOUCHING_MM, spacing_mm.min()), spacing_mm)]
    if np.isin(beside, numbers_of(Part.LATERAL_VENTRICLE)).any():
        return PERIVENTRICULAR
    return JUXTACORTICAL if np.isin(beside, numbers_of(Part.CORTEX)).any() else DEEP
