"""Finds the anatomy of a scan whose header may have its axes exchanged or reversed."""

import itertools
from dataclasses import replace

import numpy as np

from QEntropyCommon.imaging.grids import Grid
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.anatomy.outline import VIEWS, Anatomy, outlined, padded_for_network

# Upright heads score above this, however poor the scan; turned ones score well below it.
SURELY_UPRIGHT = 0.6
# Other axes must beat the header's by this much to be believed.
CLEAR_GAIN = 0.1


def find_anatomy(
    values: np.ndarray, grid: Grid, progress: Progress, contrast: str = "T1"
) -> Anatomy:
    """Other axes are tried only if the head is hardly recognised as the header has it."""
    scan, coarse = padded_for_network(values, grid)
    best = outlined(scan, coarse, contrast)
    if best.certainty > SURELY_UPRIGHT:
        return best
    progress.step(0.5, "Trying other axes")
    needed, across = best.certainty + CLEAR_GAIN, _mirror_axis(scan)
    for up, back in itertools.permutations(sorted({0, 1, 2} - {across})):
        for signs in itertools.product((1, -1), repeat=2):
            order, flips = (up, back, across), tuple(slice(None, None, sign) for sign in signs)
            if (order, signs) != ((0, 1, 2), (1, 1)) and best.certainty <= SURELY_UPRIGHT:
                progress.check()
                found = _outlined_turned(scan, coarse, order, flips, contrast)
                if found.certainty > needed:
                    best, needed = found, found.certainty
    return best


def _mirror_axis(scan: np.ndarray) -> int:
    """The axis along which the head is most like its own mirror image, which joins the ears."""
    values = np.minimum(scan, 1)

    def likeness(axis: int) -> float:
        # A convolution with itself compares each row with its mirror image about every point.
        length = 2 * values.shape[axis]
        spectrum = np.square(np.fft.rfft(values, length, axis))
        return float(np.fft.irfft(spectrum.sum(axis=tuple({0, 1, 2} - {axis})), length).max())

    return max(range(3), key=likeness)


def _outlined_turned(
    scan: np.ndarray,
    grid: Grid,
    order: tuple[int, int, int],
    flips: tuple[slice, ...],
    contrast: str,
) -> Anatomy:
    """The anatomy of the scan with its axes in `order` and then flipped, back on `grid`."""
    turned = np.ascontiguousarray(scan.transpose(order)[flips])
    found = outlined(turned, Grid(turned.shape, np.ones(3), np.zeros(3)), contrast, VIEWS[:1])
    starts, shape = found.grid.origin_mm.astype(int), np.array(found.grid.shape)
    for axis, flip in enumerate(flips):
        if flip.step < 0:
            starts[axis] = turned.shape[axis] - starts[axis] - shape[axis]
    back = np.argsort(order)
    return replace(
        found,
        grid=grid.cropped(tuple(slice(starts[n], starts[n] + shape[n]) for n in back)),
        shares=np.array([share[flips].transpose(back) for share in found.shares]),
        rightness=found.rightness[flips].transpose(back),
        unusual=found.unusual[flips].transpose(back),
        turned=True,
    )
