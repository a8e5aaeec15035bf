"""The paper's lesions: the brighter of two classes on the FLAIR."""

import numpy as np

from MSAtrophyLib.visit.paper.quantiser import quantise
from QEntropyCommon.imaging.morphology import blurred
from QEntropyCommon.imaging.robust import level_and_spread
from QEntropyCommon.notices import Notice

LARGEST_SHARE = 0.12  # of the brain; the heaviest loads in MS are about a tenth
OUTLIER_SD = 3.5  # above normal tissue; its own brightest voxels seldom reach this
NOT_SEPARATED = Notice(
    "lesions_not_separated",
    "Two classes on the FLAIR split normal tissue instead of isolating lesions, so only outliers "
    "of the brighter class count as lesion; use the default method for lesion load.",
)


def find_lesions(
    flair: np.ndarray, brain: np.ndarray, csf: np.ndarray
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The lesions, and a warning if two classes alone did not isolate them."""
    # A lesion can pass for CSF on T2, but CSF is never bright on FLAIR.
    region = brain | (csf & (flair > np.median(flair[brain])))
    bright = quantise(flair, region, 2) == 2
    if bright.sum() <= LARGEST_SHARE * brain.sum():
        return bright, ()
    level, spread = level_and_spread(flair[bright])
    return bright & (blurred(flair) > level + OUTLIER_SD * spread), (NOT_SEPARATED,)
