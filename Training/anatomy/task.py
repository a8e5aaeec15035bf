"""The anatomy's shape, loss and figures, for a T1 and for a FLAIR."""

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from QEntropySegmentationLib.anatomy.network import WEIGHTS_FILES
from QEntropySegmentationLib.anatomy.parts import (
    OUTPUTS,
    RIGHT_CHANNEL,
    UNUSUAL_CHANNEL,
    Part,
)
from Training.anatomy.examples import example
from Training.model import Shape
from Training.task import Task

SIDE_WEIGHT, CAVITY_WEIGHT, UNUSUAL_WEIGHT = 0.15, 1.0, 1.5
# Two scans of one head must give the same volumes, far more closely than its labels are known.
AGREEMENT_WEIGHT = 80.0
# A part with fewer voxels than about this in a batch counts little in the Dice term.
FEW_VOXELS = 30


def loss_of(logits: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    """Cross-entropies of the parts, the cavity and each log odds, and the parts' Dice loss.

    The Dice has squares below the line, so that it too is least at the true shares.
    """
    volumes = logits[..., :RIGHT_CHANNEL].softmax(-1).mean(1)
    disagreement = ((volumes[::2] - volumes[1::2]) ** 2).sum(-1).mean()
    logits, truth = logits.flatten(0, 1), truth.flatten(0, 1)
    shares, right = truth[:, :RIGHT_CHANNEL], truth[:, RIGHT_CHANNEL]
    logs = logits[:, :RIGHT_CHANNEL].log_softmax(-1)
    found, outside = logs.exp(), shares[:, Part.OUTSIDE]
    parts = -(shares * logs).sum(-1).mean()
    cavity = -(outside * logs[:, 0] + (1 - outside) * logs[:, 1:].logsumexp(-1)).mean()
    dice = ((found - shares) ** 2).sum(0) / ((found**2 + shares**2).sum(0) + FEW_VOXELS)
    sides = cross_entropy(logits[:, RIGHT_CHANNEL], right.clamp(min=0), (right >= 0).float())
    unusual = cross_entropy(logits[:, UNUSUAL_CHANNEL], truth[:, UNUSUAL_CHANNEL])
    weighted = CAVITY_WEIGHT * cavity + SIDE_WEIGHT * sides + UNUSUAL_WEIGHT * unusual
    return parts + dice.mean() + weighted + AGREEMENT_WEIGHT * disagreement


def figures_of(logits: np.ndarray, truth: np.ndarray) -> str:
    """Dice, but for the share of sides that are right."""
    found, true = (values[:, :RIGHT_CHANNEL].argmax(-1) for values in (logits, truth))
    overlap = np.bincount(true[true == found], minlength=len(Part))
    sizes = np.bincount(np.append(true, found), minlength=len(Part)).clip(1)
    figures = [f"{part.name.lower()} {2 * overlap[part] / sizes[part]:.3f}" for part in Part]
    sides = truth[:, RIGHT_CHANNEL]
    agreeing = ((logits[:, RIGHT_CHANNEL] > 0) == sides)[sides >= 0].mean()
    marked, unusual = logits[:, UNUSUAL_CHANNEL] > 0, truth[:, UNUSUAL_CHANNEL] > 0.5
    dice = 2 * (marked & unusual).sum() / max(marked.sum() + unusual.sum(), 1)
    return f"side {agreeing:.3f}, unusual {dice:.3f}, {', '.join(figures)}"


T1_ANATOMY = Task(
    weights=WEIGHTS_FILES["T1"],
    shape=Shape(inputs=1, outputs=OUTPUTS, widths=(24, 48, 72), down=(1, 2, 4), up=(2, 2)),
    mixture={"scanned": 0.53, "drawn": 0.33, "generated": 0.14},
    # The large patch shows the coarsest level voxels that are far from any padding.
    batches=((2, 48), (1, 64), (2, 56), (1, 72)),
    voxels_per_batch=16384,
    example=partial(example, "T1"),
    loss=loss_of,
    figures=figures_of,
)
FLAIR_ANATOMY = replace(
    T1_ANATOMY,
    weights=WEIGHTS_FILES["FLAIR"],
    mixture={
        "scanned": 0.33,
        "drawn": 0.26,
        "generated": 0.04,
        "tabriz": 0.2,
        "ljubljana": 0.1,
        "mslesseg": 0.07,
    },
    example=partial(example, "FLAIR"),
    needed_layer="t1",
)
