"""Movement during the scan, read from the scan's spectrum.

Lines of k-space that were taken in different poses do not add up in a magnitude image, so its
power drops abruptly at those lines and recovers after them. Anatomy's falls smoothly.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import blurred, dilated
from QEntropyCommon.imaging.noise import REACH_MM
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.classified import Head

SIDE = 128
# Cycles a millimetre. Each plane's power is averaged over a ring, where any movement shows.
RING, HIGHEST = (0.08, 0.22), 0.2
# Partial Fourier imaging also drops the power, but only at frequencies above this.
HIGHEST_DROP = 0.08
STEP_LINES, TREND_LINES = 3, 15
# In the logarithm of the power, which halves (0.69) where two poses have nothing in common.
LARGEST_STEP = 0.4


def motion(head: Head) -> Iterator[Notice]:
    if largest_step(head) > LARGEST_STEP:
        yield Notice(
            "motion",
            "The head seems to have moved during the scan, which blurs the sulci and can change "
            "the volumes by a few percent; look for ripples in the picture, and rescan if you can.",
        )


def largest_step(head: Head) -> float:
    """The most abrupt change in the logarithm of the power, along any finely sampled axis."""
    grid = head.anatomy.grid
    window = blurred(dilated(head.anatomy.cavity > 0.5, 1), 3)
    values = regrid(head.values, head.box.grid, grid) * window
    frequencies = abs(fft.fftfreq(SIDE, grid.spacing_mm[0]))
    radius = np.hypot(frequencies[:, None], frequencies)
    ring, count = (radius > RING[0]) & (radius < RING[1]), np.argmax(frequencies > HIGHEST)
    spectrum, largest = fft.fftn(values, (SIDE,) * 3), 0.0
    for axis in np.flatnonzero(head.box.spacing_mm <= REACH_MM):
        sizes = abs(np.moveaxis(spectrum, axis, 0)[:count, ring])
        power = 2 * np.log(sizes + np.float32(1e-30)).mean(axis=1)
        steps = power[STEP_LINES:] - power[:-STEP_LINES]
        steps -= ndimage.median_filter(steps, TREND_LINES, mode="reflect")
        drops = -steps[frequencies[: len(steps)] < HIGHEST_DROP]
        largest = max(largest, float(steps.max()), float(drops.max()))
    return largest
