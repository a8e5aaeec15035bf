"""A scan that is not T1-weighted."""

from collections.abc import Iterator

from QEntropyCommon.imaging.grids import nearest
from QEntropyCommon.imaging.morphology import eroded
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.classified import Classified

# The outer layer of the cranium is mostly CSF and cortex; under it lies mostly white matter.
OUTER_LAYER_MM, LAYER_GRID_MM = 10, 2
# In a T1 the brightest class fills at least this much more of the inside than of that layer.
LEAST_WHITE_EXCESS = 0.03
# And at least this share of the tissue inside; in a T2 that class is the ventricles.
LEAST_WHITE_INSIDE = 0.3
# In a T1, CSF has less than this share of the signal of white matter.
BRIGHTEST_CSF = 0.65
# The network knows only T1s. Below this certainty it has not found one, nor a cavity to judge.
UNRECOGNISED = 0.52


def other_weighting(found: Classified, certainty: float) -> Iterator[Notice]:
    """By the intensities, since the anatomy may find white matter in any contrast."""
    grid = found.head.box.grid
    coarse = grid.isotropic(LAYER_GRID_MM)
    mask, values = nearest(found.mask, grid, coarse), nearest(found.values, grid, coarse)
    tissue, white = (values > cut for cut in found.thresholds)
    inner = eroded(mask, OUTER_LAYER_MM // LAYER_GRID_MM)
    inside, outside = (
        white[part].sum() / tissue[part].sum().clip(1) for part in (inner, mask & ~inner)
    )
    csf, _, wm = found.levels
    expected = max(outside + LEAST_WHITE_EXCESS, LEAST_WHITE_INSIDE)
    if (inner.any() and inside < expected) or csf > BRIGHTEST_CSF * wm or certainty < UNRECOGNISED:
        yield Notice(
            "not_t1_weighted",
            "The scan does not look T1-weighted (dark CSF, and white matter brighter than the "
            "cortex), so the tissues may be wrong; check that this is the T1.",
        )
