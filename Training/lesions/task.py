"""The lesion networks' shapes, loss and figures."""

from dataclasses import replace

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from MSAtrophyLib.lesions.evidence import CONTEXT, NEAR_CONTEXTS, NEAR_PLANES
from MSAtrophyLib.lesions.network import PLANAR_WEIGHTS_FILE, WEIGHTS_FILE
from Training.lesions.examples import example, planar_example
from Training.model import Shape
from Training.task import Task

# Lesions fill about a fiftieth of a patch, so its mean cross-entropy is scaled to match the Dice.
CROSS_ENTROPY_WEIGHT = 10.0
# A patch with less lesion than about this, in cubic millimetres, counts less in the Dice term.
FEW_VOXELS = 60


def loss_of(logits: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and each patch's own Dice loss, which makes a small lesion count.

    The Dice has squares below the line, so that it too is least at the true shares.
    """
    logits, shares, weights = logits[..., 0], truth[..., 0], truth[..., 1]
    found = logits.sigmoid()
    wrong, sizes = (
        (weights * (found - shares) ** 2).sum(1),
        (weights * (found**2 + shares**2)).sum(1),
    )
    entropy = cross_entropy(logits, shares, weights, reduction="sum") / weights.sum()
    return CROSS_ENTROPY_WEIGHT * entropy + (wrong / (sizes + FEW_VOXELS)).mean()


def figures_of(logits: np.ndarray, truth: np.ndarray) -> str:
    found, true, weights = logits[:, 0] > 0, truth[:, 0] > 0.5, truth[:, 1]
    both, marked, drawn = (weights[mask].sum() + 1e-9 for mask in (found & true, found, true))
    return f"Dice {2 * both / (marked + drawn):.3f}, volume over the true {marked / drawn:.2f}"


LESIONS = Task(
    weights=WEIGHTS_FILE,
    shape=Shape(
        inputs=2,
        outputs=1,
        widths=(32, 48, 64),
        down=(1, 2, 2),
        up=(1, 1),
        context=len(CONTEXT) + 1,
    ),
    mixture={"tabriz": 0.35, "ljubljana": 0.26, "mslesseg": 0.11, "drawn": 0.25, "generated": 0.03},
    # Many small patches teach most; a larger one shows voxels that are far from any padding.
    batches=((8, 32), (5, 40), (5, 40), (3, 48)),
    voxels_per_batch=24000,
    example=example,
    loss=loss_of,
    figures=figures_of,
)
PLANAR_LESIONS = replace(
    LESIONS,
    weights=PLANAR_WEIGHTS_FILE,
    shape=Shape(
        inputs=2 + len(NEAR_PLANES),
        outputs=1,
        widths=(16, 32, 48, 48),
        down=(1, 1, 2, 2),
        up=(1, 1, 1),
        context=(len(CONTEXT) + 1) * len(NEAR_CONTEXTS),
        planar=True,
    ),
    mixture={"tabriz": 0.48, "ljubljana": 0.24, "mslesseg": 0.11, "drawn": 0.15, "generated": 0.02},
    batches=((10, 32), (7, 40), (7, 40), (4, 48)),
    voxels_per_batch=70000,
    example=planar_example,
)
