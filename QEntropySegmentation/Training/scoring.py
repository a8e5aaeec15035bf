"""The loss, and the figures by which a checkpoint is chosen."""

import numpy as np
import torch
from torch.nn import functional

from QEntropySegmentationLib.anatomy.parts import RIGHT_CHANNEL, Part
from Training.generator.examples import Example, example
from Training.heads.library import Library
from Training.model import Model

SIDE_WEIGHT, CAVITY_WEIGHT = 0.15, 1.0
# A part with fewer voxels than about this in a batch counts little in the Dice term.
FEW_VOXELS = 30
VALIDATION_SEED, VALIDATION_PATCHES = 12345, {"scanned": 33, "drawn": 12, "generated": 3}


def loss_of(logits: torch.Tensor, shares: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
    """Cross-entropies of the parts, the cavity and the side, and the parts' Dice loss.

    The Dice has squares below the line, so that it too is least at the true shares.
    """
    logits, shares, right = logits.flatten(0, 1), shares.flatten(0, 1), right.flatten()
    logs = logits[:, :RIGHT_CHANNEL].log_softmax(-1)
    found, outside = logs.exp(), shares[:, Part.OUTSIDE]
    parts = -(shares * logs).sum(-1).mean()
    cavity = -(outside * logs[:, 0] + (1 - outside) * logs[:, 1:].logsumexp(-1)).mean()
    dice = ((found - shares) ** 2).sum(0) / ((found**2 + shares**2).sum(0) + FEW_VOXELS)
    sides = functional.binary_cross_entropy_with_logits(
        logits[:, RIGHT_CHANNEL], right.clamp(min=0), (right >= 0).float()
    )
    return parts + CAVITY_WEIGHT * cavity + dice.mean() + SIDE_WEIGHT * sides


def validation_patches(library: Library) -> dict[str, list[Example]]:
    rng, patches = np.random.default_rng(VALIDATION_SEED), {}
    for kind, count in VALIDATION_PATCHES.items():
        heads = getattr(library, kind)
        patches[kind] = [
            example(heads[n % len(heads)], library.lesions, 64, 20000, rng) for n in range(count)
        ]
    return patches


@torch.no_grad()
def validated(model: Model, patches: dict[str, list[Example]]) -> tuple[float, str]:
    """The mean loss on held-out heads, and a table of Dice by kind of head."""
    losses, lines = [], []
    for kind, examples in patches.items():
        answers = []
        for one in examples:
            scan, voxels, shares, right = (torch.from_numpy(field[None]) for field in one)
            logits = model(scan, voxels)
            losses.append(float(loss_of(logits, shares, right)))
            answers.append(logits[0].numpy())
        logits = np.concatenate(answers)
        found = logits[:, :RIGHT_CHANNEL].argmax(-1)
        true = np.concatenate([one.shares.argmax(-1) for one in examples])
        sides = np.concatenate([one.right for one in examples])
        overlap = np.bincount(true[true == found], minlength=len(Part))
        sizes = np.bincount(np.append(true, found), minlength=len(Part)).clip(1)
        figures = [f"{part.name.lower()} {2 * overlap[part] / sizes[part]:.3f}" for part in Part]
        agreeing = ((logits[:, RIGHT_CHANNEL] > 0) == sides)[sides >= 0].mean()
        lines.append(f"  {kind}: {', '.join(figures)}, side {agreeing:.3f}")
    return float(np.mean(losses)), "\n".join(lines)
