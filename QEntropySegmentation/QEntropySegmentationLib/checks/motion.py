"""Movement during the scan, as a small network sees its ripples, and as the spectrum shows a jump.

Lines of k-space that were taken in different poses do not add up in a magnitude image, so its
power drops abruptly at those lines and recovers after them. Anatomy's falls smoothly.
"""

from pathlib import Path

import numpy as np
import scipy

from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import blurred, dilated
from QEntropyCommon.imaging.noise import REACH_MM
from QEntropyCommon.network import unet
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.network import normalised
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import BRAIN
from QEntropySegmentationLib.classified import Head
from QEntropySegmentationLib.prepared import Prepared

WEIGHTS_FILE = Path(__file__).with_name("motion_weights.npz")
# Above every still scan of the training data: the 3D ones, and those in thick slices.
LARGEST_LOG_ODDS, LARGEST_IN_SLICES = -1.7, 0.5
# The network is asked at every so many of its voxels.
STEP = 3
# Detail is taken relative to the signal round it, plus this share of the usual one.
DARK, DETAIL_GAIN = 0.1, 15
SIDE = 128
# Cycles a millimetre. Each plane's power is averaged over a ring, where any movement shows.
RING, HIGHEST = (0.08, 0.22), 0.2
# Partial Fourier imaging also drops the power, but only at frequencies above this.
HIGHEST_DROP = 0.08
STEP_LINES, TREND_LINES = 3, 15
# In the logarithm of the power, which halves (0.69) where two poses have nothing in common.
LARGEST_STEP = 0.4


def motion(scan: Prepared, head: Head) -> tuple[Notice, ...]:
    largest = LARGEST_LOG_ODDS if head.box.spacing_mm.max() <= REACH_MM else LARGEST_IN_SLICES
    # The network knows only upright heads.
    is_rippled = not head.anatomy.turned and log_odds_of(scan, head.anatomy) > largest
    if not is_rippled and largest_step(head) <= LARGEST_STEP:
        return ()
    message = (
        "The head seems to have moved during the scan, which blurs the sulci and can change the "
        "volumes by a few percent; look for ripples in the picture, and rescan if you can."
    )
    return (Notice("motion", message),)


def network_input(scan: np.ndarray) -> np.ndarray:
    """Ripples are faint beside the anatomy, so the detail at two scales is enlarged and capped."""
    smooth = blurred(scan)
    level = blurred(smooth, 3)
    details = (
        (detail / (level + DARK) * DETAIL_GAIN).clip(-1, 1)
        for detail in (scan - smooth, smooth - level)
    )
    return np.stack([level, *details], axis=-1)


def log_odds_of(scan: Prepared, anatomy: Anatomy) -> float:
    """That movement has spoilt the scan, averaged over the brain."""
    shape, weights = np.array(anatomy.grid.shape), unet.shipped_weights(WEIGHTS_FILE)
    values = normalised(regrid(scan.values, scan.box.grid, anatomy.grid))
    values = np.pad(values, [(0, more) for more in -shape % unet.SIDE_MULTIPLE], "edge")
    values = network_input(values)
    every = tuple(slice(1, length - 1, STEP) for length in shape)
    found = unet.logits_in(values, unet.features_of(values, weights), every, weights)[0]
    brain = anatomy.share(BRAIN)[every]
    return float((found * brain).sum() / brain.sum()) if brain.any() else -np.inf


def largest_step(head: Head) -> float:
    """The most abrupt change in the logarithm of the power, along any finely sampled axis."""
    grid = head.anatomy.grid
    window = blurred(dilated(head.anatomy.cavity > 0.5, 1), 3)
    values = regrid(head.values, head.box.grid, grid) * window
    frequencies = abs(scipy.fft.fftfreq(SIDE, grid.spacing_mm[0]))
    radius = np.hypot(frequencies[:, None], frequencies)
    ring, count = (radius > RING[0]) & (radius < RING[1]), np.argmax(frequencies > HIGHEST)
    spectrum, largest = scipy.fft.fftn(values, (SIDE,) * 3), 0.0
    for axis in np.flatnonzero(head.box.spacing_mm <= REACH_MM):
        sizes = abs(np.moveaxis(spectrum, axis, 0)[:count, ring])
        power = 2 * np.log(sizes + np.float32(1e-30)).mean(axis=1)
        steps = power[STEP_LINES:] - power[:-STEP_LINES]
        steps -= scipy.ndimage.median_filter(steps, TREND_LINES, mode="reflect")
        drops = -steps[frequencies[: len(steps)] < HIGHEST_DROP]
        largest = max(largest, float(steps.max()), float(drops.max()))
    return largest
