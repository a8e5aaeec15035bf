"""From the survey's rough brain to the intracranial mask."""

from dataclasses import dataclass

import numpy as np

from QEntropyCommon.parallel import in_parallel
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.brain import find_brain
from QEntropySegmentationLib.cranium import find_cranium
from QEntropySegmentationLib.head import Survey
from QEntropySegmentationLib.levels import sampled, tissue_levels
from QEntropySegmentationLib.morphology import Box, bounding_box
from QEntropySegmentationLib.noise import estimate_noise
from QEntropySegmentationLib.prepared import Prepared
from QEntropySegmentationLib.volume import Grid, regrid, regrid_mask

# The cranium lies within this distance of the rough brain.
SEARCH_MM = 10
# Depths under the skin: no brain lies above the first, and no skull vault below the second.
SCALP_MM, VAULT_MM = 4, 16
# Less than this share of the rough brain is left when the scan is not T1-weighted.
LEAST_BRAIN_SHARE = 0.3


@dataclass(frozen=True)
class Part:
    """The box of a scan that can be intracranial: where either method starts."""

    box: Box
    grid: Grid
    values: np.ndarray
    mask: np.ndarray
    """The intracranial mask, or only the rough brain if there is a `survey`."""
    noise: float
    survey: Survey | None


def working_part(scan: Prepared, region: np.ndarray | Survey) -> Part:
    """`region` is the intracranial mask, or the survey from which to find it."""
    survey, margin_mm = None, 2
    if isinstance(region, Survey):
        survey, margin_mm = region, SEARCH_MM
        region = survey.inside(survey.brain, 0, scan.grid)
    box = bounding_box(region, np.ceil(margin_mm / scan.grid.spacing_mm).astype(int))
    values, mask = scan.values[box], region[box]
    noise = estimate_noise(values, mask, scan.grid.spacing_mm)
    return Part(box, scan.grid.cropped(box), values, mask, noise, survey)


def extract(
    values: np.ndarray, grid: Grid, survey: Survey, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The intracranial mask, and the share of each voxel in which there may be brain."""
    fine = grid.isotropic(1.0)
    regions = (
        (survey.brain, 0, grid),
        (survey.brain, 0, fine),
        (survey.head, SCALP_MM, fine),
        (survey.head, VAULT_MM, fine),
    )
    inside, rough, covered, deep = in_parallel(lambda region: survey.inside(*region), regions)
    flat = values / regrid(survey.gain, survey.grid, grid)
    levels = tissue_levels(sampled(flat, inside, grid.spacing_mm))
    flat = regrid(flat, grid, fine)
    brain = find_brain(flat, levels, rough, covered, float(grid.spacing_mm.max()))
    if np.count_nonzero(brain) < LEAST_BRAIN_SHARE * np.count_nonzero(rough):
        brain = rough
    progress.check()
    pixel_mm = float(np.median(grid.spacing_mm))
    cranium, parenchyma = find_cranium(flat, levels, brain, deep, pixel_mm)
    return regrid_mask(cranium, fine, grid), regrid(parenchyma, fine, grid)
