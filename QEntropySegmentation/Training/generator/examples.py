"""Batches of patches, with the true shares of the parts at some of their voxels."""

from typing import NamedTuple

import numpy as np

from QEntropyCommon.imaging.morphology import dilated, eroded
from QEntropySegmentationLib.anatomy.parts import NUCLEI, PAIRED, VENTRICLES, Part
from Training.generator.body import body_of
from Training.generator.contrast import contrasted
from Training.generator.scanner import acquired, kept_voxels
from Training.heads.library import Head, Library
from Training.heads.materials import PART_OF, RIGHT

# The shares of scanned, drawn and generated heads.
MIXTURE = (0.57, 0.38, 0.05)
# (patches, side). The large patch shows the coarsest level voxels that are far from any padding.
BATCH_SHAPES = ((2, 64), (2, 64), (2, 64), (1, 80))
VOXELS_PER_BATCH = 32768
# How often a voxel is drawn, by what lies near it. Both sides of an edge are drawn alike, so the
# edge is not displaced.
FAR_OUTSIDE, CAVITY_EDGE, SMALL_PART = 0.12, 2.2, 4.5
IS_SMALL = np.isin(PART_OF, (*NUCLEI, *VENTRICLES))
IS_PAIRED = np.isin(PART_OF, PAIRED) & (np.arange(2 * RIGHT) % RIGHT < len(Part))


class Example(NamedTuple):
    scan: np.ndarray
    voxels: np.ndarray
    shares: np.ndarray
    right: np.ndarray
    """1 on the patient's right, 0 on the left, and −1 where a part has no side."""


def example(
    head: Head, lesions: list[np.ndarray], side: int, count: int, rng: np.random.Generator
) -> Example:
    body = body_of(head, lesions, side, rng)
    signal, shares = contrasted(body, head, rng)
    kept = kept_voxels(body, rng)
    materials = body.materials * kept

    cavity = PART_OF[materials[0]] > 0
    near, deep = dilated(cavity, 2), eroded(cavity, 2)
    small = dilated(IS_SMALL[materials[0]], 2)
    odds = np.select([small, deep, near], [SMALL_PART, 1, CAVITY_EDGE], FAR_OUTSIDE)
    totals = np.cumsum(odds)
    chosen = np.searchsorted(totals, (np.arange(count) + rng.random(count)) * totals[-1] / count)
    chosen = chosen.clip(max=len(totals) - 1)
    there = materials.reshape(8, -1)[:, chosen]
    right = np.where(IS_PAIRED[there[0]], (there[0] >= RIGHT) != body.mirrored, -1)
    return Example(
        acquired(signal, body, rng) * kept,
        np.stack(np.unravel_index(chosen, cavity.shape), axis=1),
        shares[there].mean(axis=0),
        right.astype(np.float32),
    )


def batch(library: Library, seed: int, number: int) -> Example:
    """The same arguments give the same batch; each field has a first axis more."""
    rng = np.random.default_rng((seed, number))
    count, side = BATCH_SHAPES[number % len(BATCH_SHAPES)]
    examples = []
    for kind in rng.choice(len(MIXTURE), count, p=MIXTURE):
        heads = (library.scanned, library.drawn, library.generated)[kind]
        head = heads[rng.integers(len(heads))]
        examples.append(example(head, library.lesions, side, VOXELS_PER_BATCH // count, rng))
    return Example(*map(np.stack, zip(*examples, strict=True)))
