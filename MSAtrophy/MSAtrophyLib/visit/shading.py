"""The RF shading of a T2 or FLAIR, read where the T1 shows grey or white matter."""

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.box import Box
from QEntropyCommon.geometry import like, voxels
from QEntropySegmentationLib.bias import fit_field
from QEntropySegmentationLib.levels import sampling

ROUNDS = 5
NORMAL_SD_PER_MAD = 1.4826
OUTLIER_SD = 3.5  # lesions, vessels and CSF lie beyond this and get no weight (Tukey's biweight)
FEWEST_SAMPLES = 200  # ten for each term of the field


def level_and_spread(values: np.ndarray) -> tuple[float, float]:
    """The median, and the standard deviation that the median absolute deviation implies."""
    level = float(np.median(values))
    return level, NORMAL_SD_PER_MAD * float(np.median(np.abs(values - level)))


def without_shading(scan: sitk.Image, box: Box, tissues: list[np.ndarray]) -> sitk.Image:
    """`scan`, on the box's original grid, over the smooth gain that makes each tissue uniform."""
    every = sampling(box.spacing_mm)
    values = box.take(scan)[every]
    members = [tissue[every] & (values > 0) for tissue in tissues]
    members = [member for member in members if member.sum() >= FEWEST_SAMPLES]
    if not members:
        return scan
    logs = np.log(np.where(values > 0, values, 1))
    gain = np.ones_like(values)
    log_ratio, weights = np.zeros((2, *values.shape))
    for _ in range(ROUNDS):
        for member in members:
            corrected = logs[member] - np.log(gain[member])
            level, spread = level_and_spread(corrected)
            spread = max(spread, 1e-3)
            closeness = 1 - ((corrected - level) / (OUTLIER_SD * spread)) ** 2
            log_ratio[member] = logs[member] - level
            weights[member] = (closeness.clip(0) / spread) ** 2
        gain = fit_field(log_ratio, weights)
    coarse = like(gain.astype(np.float32), box.grid[every[::-1]])
    field = sitk.Resample(coarse, scan, useNearestNeighborExtrapolator=True)
    return like(voxels(scan) / voxels(field), scan)
