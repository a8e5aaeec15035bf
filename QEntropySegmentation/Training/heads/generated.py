"""The project's own phantom, on which the demo and the self-tests run."""

import numpy as np
from scipy import ndimage

from QEntropyCommon.geometry import voxels
from QEntropyCommon.phantom import Phantom
from QEntropySegmentationLib.anatomy.parts import FREESURFER_NUMBERS
from Training.heads.materials import RIGHT

# The variance of a box 2 mm wide, less that of the 1 mm voxels themselves.
BLUR_MM = 0.5


def generated_head(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Materials, and intensities with white matter at 1, both at 1 mm."""
    rng = np.random.default_rng(seed)
    head = Phantom(seed, int(rng.integers(12)), rng.uniform(0.7, 1.7), rng.uniform(0, 1) ** 2)
    scan = head.scan("T1", 1.0, noise_percent=0, bias_percent=0)
    table = np.zeros(256, np.uint8)
    for part, numbers in FREESURFER_NUMBERS.items():
        table[list(numbers)] = part + RIGHT * np.arange(len(numbers))
    return table[voxels(head.regions(scan))], ndimage.gaussian_filter(voxels(scan) / 100, BLUR_MM)
