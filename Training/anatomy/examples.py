"""Patches at 2 mm, with the true shares of the parts at some of their voxels."""

import numpy as np

from QEntropyCommon.imaging.morphology import dilated, eroded
from QEntropySegmentationLib.anatomy.network import VOXEL_MM
from QEntropySegmentationLib.anatomy.parts import NUCLEI, PAIRED, VENTRICLES, Part
from Training.generator.body import body_of
from Training.generator.damage import damage_in
from Training.generator.fields import drawn_voxels
from Training.generator.flair import flair_of
from Training.generator.lesions import planted
from Training.generator.movement import moved
from Training.generator.scanner import acquired, kept_voxels
from Training.generator.t1 import t1_of
from Training.heads.library import Head, Library
from Training.heads.materials import PART_OF, RIGHT
from Training.task import Example

LESION_CHANCE, LARGE_LESION_CHANCE, DAMAGE_CHANCE, MOVEMENT_CHANCE = 0.45, 0.5, 0.28, 0.2
# A patch's two scans lie up to this many voxels apart, so that the network's coarse voxels fall
# differently on them.
SHIFT = 4
# How often a voxel is drawn, by what lies near it. Both sides of an edge are drawn alike, so the
# edge is not displaced.
FAR_OUTSIDE, CAVITY_EDGE, SMALL_PART = 0.12, 2.2, 4.5
IS_SMALL = np.isin(PART_OF, (*NUCLEI, *VENTRICLES))
IS_PAIRED = np.isin(PART_OF, PAIRED) & (np.arange(2 * RIGHT) % RIGHT < len(Part))


def example(
    contrast: str, head: Head, library: Library, side: int, count: int, rng: np.random.Generator
) -> list[Example]:
    """Two scans of one patch. The truth has the network's channels, with −1 for no side."""
    is_t1 = contrast == "T1"
    middle = head.thalami + rng.uniform(0.4, 0.9) * (rng.choice(head.sites()) - head.thalami)
    if rng.random() < 0.1:  # The face and neck, which must not be taken for brain.
        middle = rng.uniform(0.15, 0.85, 3) * head.materials.shape
    names = ("t1",) if is_t1 or "flair" not in head.layers else ("flair", "lesion")
    body = body_of(head, middle, side + SHIFT, int(VOXEL_MM), names, rng, shrinking_chance=0.45)
    signal, fluid, shares = (t1_of if is_t1 else flair_of)(body, rng)
    if rng.random() < LESION_CHANCE:
        lesions = planted(body, library.lesions, rng, large_chance=LARGE_LESION_CHANCE)
        signal = (lesions.on_t1 if is_t1 else lesions.on_flair)(signal, body, rng)
    kept, unusual = kept_voxels(body, rng), np.zeros_like(signal)
    if rng.random() < DAMAGE_CHANCE and (damage := damage_in(body, rng)):
        signal = damage.shown(signal, fluid, 0.65 if is_t1 else 1.9, body, rng)
        unusual = damage.share * np.minimum(2 * body.spread(body.brain, 2), 1) * kept
        body = damage.done_to(body)
    materials = body.materials * kept

    cavity = PART_OF[materials[0]] > 0
    near, deep = dilated(cavity, 2), eroded(cavity, 2)
    small = dilated(IS_SMALL[materials[0]], 2)
    odds = np.select([small, deep, near], [SMALL_PART, 1, CAVITY_EDGE], FAR_OUTSIDE)
    chosen = tuple(at + SHIFT for at in drawn_voxels(rng, odds[(slice(SHIFT, side),) * 3], count))
    there = materials[(slice(None), *chosen)]
    right = np.where(IS_PAIRED[there[0]], (there[0] >= RIGHT) != body.mirrored, -1)
    truth = np.column_stack([shares[there].mean(axis=0), right, unusual[chosen]]).astype(np.float32)

    def scanned() -> Example:
        own = moved(signal, body.mm, VOXEL_MM, rng) if rng.random() < MOVEMENT_CHANCE else signal
        scan = acquired(own, body, rng, is_t1=is_t1) * kept
        start = rng.integers(SHIFT + 1, size=3)
        window = scan[tuple(map(slice, start, start + side))][..., None]
        return Example(window, np.zeros(0, np.float32), np.stack(chosen, axis=1) - start, truth)

    return [scanned(), scanned()]
