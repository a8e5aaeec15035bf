"""The range of values that shows the head, whatever padding and hot spots a scan has."""

import numpy as np
from scipy import ndimage

from TsallisRegistrationLib.images.volume import Volume

# Enough voxels to place a percentile within a tenth of a point.
SURVEYED_VOXELS = 60_000
# The lowest values above the minimum are air, or the ramp between air and padding.
AIR_PERCENTILE = 2
BRIGHT_PERCENTILE = 99.5
# Lesions fill less than a seventh of a head; tissue is under twice as bright as the rest's top.
ORDINARY_PERCENTILE, HOT_FACTOR = 85, 2.0
# One exact value on this share of the volume's faces is padding, not measurement.
PADDING_SHARE = 0.2
# Padding this far up the range (zero around a CT or a z-scored MR) would pass for tissue.
RAISED_PADDING = 0.1


def _survey(values: np.ndarray) -> np.ndarray:
    step = max(1, round((values.size / SURVEYED_VOXELS) ** (1 / 3)))
    survey = values[::step, ::step, ::step].ravel()
    return survey if survey.min() < survey.max() else values.ravel()


def intensity_limits(values: np.ndarray) -> tuple[float, float]:
    """From air, above any padding, to the brightest ordinary tissue, below any hot spot."""
    survey = _survey(values)
    lowest, highest = float(survey.min()), float(survey.max())
    above = survey[survey > lowest]
    low = float(np.percentile(above, AIR_PERCENTILE))
    head = above[above > np.maximum(survey, low).mean()]
    if not head.size:
        return lowest, highest
    ordinary, bright = np.percentile(head, [ORDINARY_PERCENTILE, BRIGHT_PERCENTILE]).tolist()
    if lowest == 0:
        # Zero is the air of MR and PET, even where stripping has left only tissue above it.
        low = lowest
    return low, min(bright, low + HOT_FACTOR * (ordinary - low))


def without_raised_padding(volume: Volume) -> Volume:
    """The volume, with padding that is brighter than its darkest parts turned into air."""
    values = volume.values
    faces = [np.moveaxis(values, axis, 0)[end, ::4, ::4] for axis in range(3) for end in (0, -1)]
    levels, counts = np.unique(np.concatenate(faces, axis=None), return_counts=True)
    padding, survey = levels[counts.argmax()], _survey(values)
    if counts.max() < PADDING_SHARE * counts.sum() or padding <= survey.min():
        return volume
    low, high = np.percentile(survey[survey != padding], [AIR_PERCENTILE, BRIGHT_PERCENTILE])
    if padding < low + RAISED_PADDING * (high - low):
        return volume
    border = np.ones(values.shape, bool)
    border[1:-1, 1:-1, 1:-1] = False
    equal = values == padding
    outside = ndimage.binary_propagation(border & equal, mask=equal)
    return Volume(np.where(outside, np.float32(low), values), volume.to_world)
