"""The default method: extraction in 3D, then the q-entropy thresholds refined to fractions."""

import numpy as np

from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.bias import estimate_bias
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.extraction import Part, extract
from QEntropySegmentationLib.fractions import tissue_fractions, tissue_spread
from QEntropySegmentationLib.levels import midpoints, sampled, tissue_levels
from QEntropySegmentationLib.noise import denoise
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.thresholds import histogram_of, tissue_thresholds

# Asking for bright neighbours picks white matter about this many spreads brighter than the rest.
SELECTION_SPREADS = 0.3


def classify(part: Part, settings: SegmentationSettings, progress: Progress) -> Classified:
    progress.step(0, "Reducing noise")
    grid, values, mask = part.grid, part.values, part.mask
    if settings.denoise:
        values = denoise(values, part.noise, grid.spacing_mm)
    parenchyma: np.ndarray = mask
    if part.survey is not None:
        progress.step(0.3, "Finding the cranium")
        mask, parenchyma = extract(values, grid, part.survey, progress)
    # Bone and dura at the edge of the mask must not sway the field or the tissues' levels.
    inside = mask & (parenchyma > 0.5)

    progress.step(0.65, "Correcting the bias field")
    gain = np.ones_like(values)
    if settings.correct_bias:
        gain = estimate_bias(values, inside, grid.spacing_mm, is_t1=True)
    values = values / gain

    progress.step(0.8, "Classifying tissues")
    histogram = histogram_of(values[mask])
    first, second = tissue_thresholds(histogram, settings.q_csf, settings.q_second)
    samples = sampled(values, inside, grid.spacing_mm)
    levels = tissue_levels(samples, (first.intensity, second.intensity))
    spread, voxel_mm3 = tissue_spread(samples, levels), float(grid.spacing_mm.prod())
    levels[2] -= min(SELECTION_SPREADS * spread, (levels[2] - levels[1]) / 2)
    fractions = tissue_fractions(values, levels, spread, parenchyma, voxel_mm3)
    low, high = midpoints(levels).tolist()
    return Classified(
        part, mask, gain, values, fractions, levels, histogram, (first, second), (low, high)
    )
