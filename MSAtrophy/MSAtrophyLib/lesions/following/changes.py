"""Where one visit's FLAIR has lesion that the other's lacks. A loss is a gain, read backwards.

Subtracting two outlines would report every difference between them, so the signal decides. Slices
that fall elsewhere, blur and misalignment only move signal about; a true change adds to it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from QEntropyCommon.imaging.morphology import TOUCHING, blurred, dilated, widened
from QEntropyCommon.imaging.robust import spread_about_zero

# A patch's peak must rise by this share of white matter's signal, and by this much of the noise.
LEAST_RISE, LEAST_RISE_SD = 0.12, 4.0
# A sphere 3 mm across, the usual smallest MS lesion.
SMALLEST_MM3 = 14
# Of the signal that a patch gained, this share must be left once the losses beside it are taken.
LEAST_NET_SHARE = 0.5
# Growth by less than this share of a lesion is within the spread of its outline, unless it is as
# large as a ball this many millimetres across, and wider than a slice.
LEAST_GROWTH, PLAIN_GROWTH_MM = 0.2, 5


@dataclass(frozen=True)
class Seen:
    """One visit, on a grid of 1 mm."""

    excess: np.ndarray
    """The smoothed FLAIR above white matter's level; zero for what is darker."""
    lesions: np.ndarray
    """Each lesion's number in the visit's list."""
    confidence: np.ndarray
    """In percent, also over the candidates."""


@dataclass(frozen=True)
class Gain:
    sites: np.ndarray
    """[voxel, k j i]"""
    is_whole: bool
    """Whether the other visit has nothing of this lesion."""
    own_lesion: int | None
    other_lesion: int | None
    percent: int


def excess_of(flair: np.ndarray) -> np.ndarray:
    """Fluid that comes or goes beside a lesion is no change of it."""
    return np.maximum(blurred(flair) - 1, 0)


def least_rise(before: np.ndarray, after: np.ndarray, white: np.ndarray) -> float:
    return max(LEAST_RISE, LEAST_RISE_SD * spread_about_zero(blurred(after - before)[white]))


def gains(own: Seen, other: Seen, valid: np.ndarray, least: float, reach: np.ndarray) -> list[Gain]:
    """One for each of `own`'s lesions that has more than at the `other` visit.

    `reach` is how many voxels along each axis the scans' slices may have moved the signal.
    """
    rise, outlined = own.excess - other.excess, (own.lesions > 0) | (own.confidence > 0)
    # A lesion's edge is at half its height, so a voxel that had half already was part of it.
    risen = (rise > least / 2) & (other.excess < rise) & valid & dilated(outlined, 1)
    patches, _ = ndimage.label(risen, TOUCHING)
    kept = np.zeros(rise.shape, bool)
    for number, tight in enumerate(ndimage.find_objects(patches), 1):
        near = widened(tight, reach, rise.shape)
        if (patch := patches[near] == number).sum() >= SMALLEST_MM3:
            kept[near] |= _true_part(patch, own.excess[near], other.excess[near], least, reach)
    wholes, _ = ndimage.label(kept | outlined, TOUCHING)
    found, plain_mm3 = [], np.pi / 6 * max(PLAIN_GROWTH_MM, *reach) ** 3
    # What fits within one slice comes and goes with where the slices fall.
    smallest_mm3 = max(SMALLEST_MM3, np.pi / 6 * (reach.max() - 1) ** 3)
    for number, tight in enumerate(ndimage.find_objects(wholes), 1):
        near = widened(tight, 1, rise.shape)
        whole = wholes[near] == number
        if (size := (gained := whole & kept[near]).sum()) < smallest_mm3:
            continue
        earlier = other.lesions[near] * whole
        # An outline that the other visit missed still shows as signal that was there already.
        lasting = whole & outlined[near] & (other.excess[near] > np.maximum(rise[near], least))
        old = np.count_nonzero(lasting | (earlier > 0))
        is_whole = not earlier.any() and old < max(SMALLEST_MM3, LEAST_GROWTH * size)
        if is_whole or size >= min(LEAST_GROWTH * old, plain_mm3):
            gained = _in_full(
                gained, rise[near] * (whole | dilated(gained, 1)) * valid[near], least
            )
            sites = np.argwhere(gained) + np.array([side.start for side in near])
            numbers = _commonest(own.lesions[near][whole]), _commonest(earlier)
            found.append(
                Gain(sites, bool(is_whole), *numbers, int(own.confidence[near][whole].max()))
            )
    return found


def _in_full(gained: np.ndarray, rise: np.ndarray, least: float) -> np.ndarray:
    """A change that is sure takes in what rose with it, down to half of the height nearby."""
    height = ndimage.maximum_filter(rise, PLAIN_GROWTH_MM)
    return ndimage.binary_propagation(gained, mask=gained | (rise > np.maximum(least, height / 2)))


def _true_part(
    patch: np.ndarray, own: np.ndarray, other: np.ndarray, least: float, reach: np.ndarray
) -> np.ndarray:
    """The patch down to half its height, or nothing if a shift of the signal could explain it."""
    rise = own - other
    beyond_any_shift = own - ndimage.maximum_filter(other, 3)
    if rise[patch].max() < least or beyond_any_shift[patch].max() < least / 2:
        return np.zeros_like(patch)
    patch = patch & (rise > np.percentile(rise[patch], 90) / 2)
    around = ndimage.maximum_filter(patch, 2 * reach + 1)
    # The median round it is what the match of the gain left over there.
    net = (rise[around] - np.median(rise[around & ~patch] if not patch.all() else 0)).sum()
    return patch & (net > LEAST_NET_SHARE * rise[patch].sum()) & (patch.sum() >= SMALLEST_MM3)


def _commonest(numbers: np.ndarray) -> int | None:
    return int(np.bincount(numbers[numbers > 0]).argmax()) if numbers.any() else None
