"""The examples and the loss of the small network that sees movement in a T1 or a FLAIR."""

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from QEntropySegmentationLib.anatomy.network import VOXEL_MM
from QEntropySegmentationLib.checks.motion import WEIGHTS_FILE, network_input
from Training.generator.body import body_of
from Training.generator.fields import drawn_voxels
from Training.generator.flair import flair_of
from Training.generator.lesions import planted
from Training.generator.movement import moved
from Training.generator.scanner import acquired, kept_voxels
from Training.generator.t1 import t1_of
from Training.heads.library import Head, Library
from Training.model import Shape
from Training.task import Example, Task

MOVEMENT_CHANCE, LESION_CHANCE, ZEROED_AIR_CHANCE = 0.65, 0.15, 0.3
# A scan is half spoilt when movement changes its brain's signal by this share of white matter's.
HALF_SPOILT, STEEPNESS = 0.045, 3


def example(
    head: Head, library: Library, side: int, count: int, rng: np.random.Generator
) -> list[Example]:
    """The truth is how spoilt the patch is, from 0 to 1."""
    is_t1 = "slice_mm" not in head.layers or rng.random() < 0.35
    middle = head.thalami + rng.uniform(0.5, 1) * (rng.choice(head.sites()) - head.thalami)
    body = body_of(
        head, middle, side, int(VOXEL_MM), ("t1",) if is_t1 else ("flair", "lesion"), rng
    )
    still = signal = (t1_of if is_t1 else flair_of)(body, rng).values
    if is_t1 and rng.random() < LESION_CHANCE:
        still = signal = planted(body, library.lesions, rng, large_chance=0.3).on_t1(
            signal, body, rng
        )
    if rng.random() < MOVEMENT_CHANCE:
        signal = moved(still, body.mm, VOXEL_MM, rng)
    odds = body.brain + np.float32(1e-6)
    error = np.sqrt(np.average(np.square(signal - still), weights=odds))
    kept = kept_voxels(body, rng)
    if rng.random() < ZEROED_AIR_CHANCE:
        kept &= body.spread(still + body.cavity, 3) > 0.15
    one = Example(
        network_input(acquired(signal, body, rng, is_t1=is_t1) * kept),
        np.zeros(0, np.float32),
        np.stack(drawn_voxels(rng, odds, count), axis=1),
        np.full((count, 1), error**STEEPNESS / (error**STEEPNESS + HALF_SPOILT**STEEPNESS), "f4"),
    )
    return [one]


def loss_of(logits: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    """Of each patch's mean, since the scan is judged by its mean."""
    return cross_entropy(logits.mean(1), truth.mean(1)) + cross_entropy(logits, truth) / 2


def figures_of(logits: np.ndarray, truth: np.ndarray) -> str:
    return f"correlation {np.corrcoef(logits[:, 0], truth[:, 0])[0, 1]:.2f}"


MOTION = Task(
    weights=WEIGHTS_FILE,
    shape=Shape(inputs=3, outputs=1, widths=(16, 24, 32), down=(1, 1, 1), up=(0, 0)),
    mixture={"scanned": 0.66, "drawn": 0.08, "generated": 0.06, "tabriz": 0.1, "ljubljana": 0.1},
    batches=((8, 32), (8, 32), (4, 40)),
    voxels_per_batch=4096,
    example=example,
    loss=loss_of,
    figures=figures_of,
    needed_layer="t1",
)
