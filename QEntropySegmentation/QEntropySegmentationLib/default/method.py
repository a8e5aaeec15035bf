"""The default method: the anatomy says what lies where, and intensities say how much of it."""

from dataclasses import replace

import numpy as np

from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.levels import midpoints, sampled, tissue_levels
from QEntropyCommon.imaging.noise import denoise
from QEntropyCommon.imaging.shading import refined_shading
from QEntropyCommon.progress import SILENT, Progress
from QEntropySegmentationLib.anatomy.enhancement import is_enhanced, vessels
from QEntropySegmentationLib.anatomy.parts import BRAIN, VENTRICLES
from QEntropySegmentationLib.anatomy.tissues import first_shading, ramp, surely_white
from QEntropySegmentationLib.anatomy.unusual import beside_cavities, near_unusual
from QEntropySegmentationLib.cavity import refined_cavity
from QEntropySegmentationLib.classified import Classified, Head
from QEntropySegmentationLib.default.fractions import tissue_fractions, tissue_spread
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.thresholds import histogram_of, tissue_thresholds

# Asking for bright neighbours picks white matter about this many spreads brighter than the rest.
SELECTION_SPREADS = 0.3
# Between these shares of brain, a bright voxel passes from dura, vessel or plexus to tissue.
BRAIN_SHARES = (0.08, 0.25)


def classify(head: Head, settings: SegmentationSettings, progress: Progress) -> Classified:
    progress.step(0, "Reducing noise")
    values = head.values
    if settings.denoise:
        values = denoise(values, head.noise, head.box.spacing_mm)
    return _classified(head, values, False, None, settings, progress)


def beside_lesions(
    found: Classified, lesion: np.ndarray, settings: SegmentationSettings
) -> Classified:
    """Again in the same cavity: a large lesion passes for shading, and whitens nearby cortex."""
    head = found.head
    unusual = head.anatomy.hosting(lesion, head.box.grid).unusual
    head = replace(
        head, anatomy=replace(head.anatomy, unusual=unusual), mask=found.mask, is_final=True
    )
    return _classified(head, found.values * found.gain, lesion, found.gain, settings, SILENT)


def _classified(
    head: Head,
    values: np.ndarray,
    lesion: np.ndarray | bool,
    start: np.ndarray | None,
    settings: SegmentationSettings,
    progress: Progress,
) -> Classified:
    box, anatomy = head.box, head.anatomy
    # Inside the user's own mask only the ventricles are ruled out, lest the anatomy overrule it.
    share = 1 - anatomy.share(VENTRICLES) if head.is_users else anatomy.share(BRAIN)
    brain = regrid(share, anatomy.grid, box.grid)
    # Neither damage nor the bone and dura at the mask's edge may sway the field or the levels.
    damaged = near_unusual(anatomy, box.grid) | lesion
    inside = head.mask & (head.is_users | anatomy.sheltered(box.grid)) & ~damaged

    progress.step(0.35, "Correcting the bias field")
    gain = np.ones_like(values)
    if settings.correct_bias:
        start = first_shading(values, anatomy, box, damaged) if start is None else start
        gain = refined_shading(values, inside, box.spacing_mm, start)
    values = values / gain

    progress.step(0.65, "Classifying tissues")
    histogram = histogram_of(values[head.mask])
    first, second = tissue_thresholds(histogram, settings.q_csf, settings.q_second)
    samples = sampled(values, inside, box.spacing_mm)
    levels = tissue_levels(samples, (first.intensity, second.intensity))
    spread = tissue_spread(samples, levels)
    levels[2] -= min(SELECTION_SPREADS * spread, (levels[2] - levels[1]) / 2)
    mask = head.mask if head.is_final else refined_cavity(head, values, levels, brain)
    parenchyma, white = ramp(brain, BRAIN_SHARES), surely_white(anatomy, box.grid)
    parenchyma *= beside_cavities(values, levels, anatomy, box.grid)
    if is_enhanced(values, levels[2], head.noise, anatomy, box):
        parenchyma[vessels(values, levels[2], anatomy, box)] = 0
    fractions = tissue_fractions(values, levels, spread, parenchyma, white, 1000 * box.voxel_ml)
    fractions *= mask
    low, high = midpoints(levels).tolist()
    return Classified(
        head, mask, gain, values, fractions, levels, histogram, (first, second), (low, high)
    )
