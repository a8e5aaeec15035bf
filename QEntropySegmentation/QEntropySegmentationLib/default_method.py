"""The default method: extraction in 3D, then the q-entropy thresholds refined to fractions."""

import numpy as np

from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.bias import estimate_bias
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.extraction import extract, working_part
from QEntropySegmentationLib.fractions import tissue_fractions, tissue_spread
from QEntropySegmentationLib.head import Survey
from QEntropySegmentationLib.levels import midpoints, sampled, tissue_levels
from QEntropySegmentationLib.noise import denoise, estimate_noise
from QEntropySegmentationLib.prepared import Prepared
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.thresholds import histogram_of, tissue_thresholds


def classify(
    scan: Prepared, region: np.ndarray | Survey, settings: SegmentationSettings, progress: Progress
) -> Classified:
    """`region` is the intracranial mask, or the survey from which to find it."""
    progress.step(0, "Reducing noise")
    box, grid, values, mask = working_part(scan, region)
    noise = estimate_noise(values, mask, grid.spacing_mm)
    if settings.denoise:
        values = denoise(values, noise, grid.spacing_mm)
    parenchyma: np.ndarray = mask
    if isinstance(region, Survey):
        progress.step(0.3, "Finding the cranium")
        mask, parenchyma = extract(values, grid, region, progress)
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
    fractions = tissue_fractions(values, levels, spread, parenchyma, voxel_mm3)
    low, high = midpoints(levels).tolist()
    return Classified(
        box, mask, gain, values, fractions, levels, noise, histogram, (first, second), (low, high)
    )
