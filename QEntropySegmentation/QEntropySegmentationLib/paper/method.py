"""The method of Diniz et al. (2010): diffusion, snakes, a diffused bias field, two thresholds."""

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.levels import sampled, tissue_levels
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.classified import Classified, Head
from QEntropySegmentationLib.paper.diffusion import diffused_bias, perona_malik
from QEntropySegmentationLib.paper.snake import snake_mask
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.thresholds import histogram_of, tissue_thresholds

# The snake sees the scan up to this share of the way from CSF to grey matter. Otherwise the
# cortex, whose edge is the stronger, would draw it through the CSF.
EDGE_CEILING = 0.1


def classify(head: Head, settings: SegmentationSettings, progress: Progress) -> Classified:
    progress.step(0, "Anisotropic diffusion")
    grid, values, mask = head.box.grid, head.values, head.mask
    spacing_mm = head.box.spacing_mm
    if settings.denoise:
        values = perona_malik(values, spacing_mm)
    if not head.is_final:
        progress.step(0.4, "Fitting a snake to each slice")
        csf, gm, _ = tissue_levels(sampled(values, mask, spacing_mm)).tolist()
        ceiling = max(csf + EDGE_CEILING * (gm - csf), 1e-30)
        mask = snake_mask(np.clip(values / ceiling, 0, 1), mask, spacing_mm)
        if not mask.any():
            raise InputError("No slice shows a brain; give a T1-weighted scan of a whole head.")

    progress.step(0.8, "Correcting the bias field")
    gain = np.ones_like(values)
    if settings.correct_bias:
        gain = diffused_bias(values, mask & (values >= np.percentile(values[mask], 25)), grid)
    values = values / gain

    progress.step(0.9, "Finding the thresholds")
    histogram = histogram_of(values[mask])
    first, second = tissue_thresholds(histogram, settings.q_csf, settings.q_second)
    cuts = (first.intensity, second.intensity)
    classes = (values >= cuts[0]).view(np.uint8) + (values >= cuts[1])
    fractions = np.stack([mask & (classes == tissue) for tissue in range(3)]).astype(np.float32)
    levels = tissue_levels(sampled(values, mask, spacing_mm))
    return Classified(head, mask, gain, values, fractions, levels, histogram, (first, second), cuts)
