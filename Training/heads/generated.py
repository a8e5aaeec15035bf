"""The project's own phantom, on which the demo and the self-tests run."""

import numpy as np

from QEntropyCommon.geometry import voxels
from QEntropyCommon.phantom import Phantom
from QEntropyCommon.tissues import LESION
from QEntropySegmentationLib.anatomy.parts import FREESURFER_NUMBERS
from Training.heads.materials import RIGHT


def generated_head(seed: int) -> dict[str, np.ndarray]:
    """Materials, lesions, and scans with white matter at 1, all at 1 mm."""
    rng = np.random.default_rng(seed)
    head = Phantom(seed, int(rng.integers(12)), rng.uniform(0.7, 1.7), rng.uniform(0, 1) ** 2)
    t1, flair = (head.scan(name, noise_percent=0, bias_percent=0) for name in ("T1", "FLAIR"))
    table = np.zeros(256, np.uint8)
    for part, numbers in FREESURFER_NUMBERS.items():
        table[list(numbers)] = part + RIGHT * np.arange(len(numbers))
    return {
        "materials": table[voxels(head.regions(t1))],
        "t1": voxels(t1) / 100,
        "flair": voxels(flair) / 100,
        "lesion": voxels(head.labels(t1)) == LESION,
    }
