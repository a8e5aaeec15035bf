"""The anatomy's weights, one set for each contrast, and the scan that they expect."""

from pathlib import Path

import numpy as np

from QEntropyCommon.network.unet import Weights, shipped_weights

WEIGHTS_FILES = {
    "T1": Path(__file__).with_name("weights.npz"),
    "FLAIR": Path(__file__).with_name("flair_weights.npz"),
}
VOXEL_MM = 2.0
# The scan is divided by this percentile of its voxels above the mean, and clipped at the ceiling.
BRIGHT_PERCENTILE, CEILING = 90, 2.5
# White matter's level in the middle of the training examples.
WHITE_LEVELS = {"T1": 0.9, "FLAIR": 0.68}


def weights_for(contrast: str) -> Weights:
    return shipped_weights(WEIGHTS_FILES[contrast])


def normalised(values: np.ndarray) -> np.ndarray:
    """A scan on the network's grid, scaled as the network expects."""
    bright = np.percentile(values[values >= values.mean(dtype=np.float64)], BRIGHT_PERCENTILE)
    return np.clip(values / np.float32(max(bright, 1e-30)), 0, CEILING)


def to_shares(logits: np.ndarray) -> None:
    """The softmax over the first axis, in place."""
    logits -= logits.max(axis=0)
    # The lower limit keeps the shares clear of subnormal numbers, which are slow.
    np.exp(np.maximum(logits, -30, out=logits), out=logits)
    logits /= logits.sum(axis=0)
