"""The method of Diniz et al. (2010): diffusion, snakes, a diffused bias field, two thresholds."""

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.levels import sampled, tissue_levels
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.anatomy.parts import BRAIN
from QEntropySegmentationLib.anatomy.tissues import first_shading
from QEntropySegmentationLib.cavity import refined_cavity
from QEntropySegmentationLib.classified import Classified, Head
from QEntropySegmentationLib.paper.diffusion import diffused_bias, perona_malik
from QEntropySegmentationLib.paper.snake import snake_mask
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.thresholds import histogram_of, tissue_thresholds


def classify(head: Head, settings: SegmentationSettings, progress: Progress) -> Classified:
    progress.step(0, "Anisotropic diffusion")
    grid, values, mask = head.box.grid, head.values, head.mask
    spacing_mm = head.box.spacing_mm
    if settings.denoise:
        values = perona_malik(values, spacing_mm)
    if not head.is_final:
        progress.step(0.4, "Fitting a snake to each slice")
        mask = _snakes(head, values)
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


def _snakes(head: Head, values: np.ndarray) -> np.ndarray:
    """The paper starts from a circle of unstated size; ours start from the anatomy's outline."""
    box = head.box
    flat = values / first_shading(values, head.anatomy, box)
    levels = tissue_levels(sampled(flat, head.mask, box.spacing_mm))
    start = refined_cavity(head, flat, levels, head.anatomy.share(BRAIN, box.grid))
    # Nothing counts as brighter than CSF, or the cortex's stronger edge would draw the contour in.
    return snake_mask(
        np.clip(flat / np.float32(max(levels[0], 1e-30)), 0, 1), start, box.spacing_mm
    )
