"""A patch of one head in a new pose and shape, with atrophy and lesions, before any scanner."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from QEntropySegmentationLib.anatomy.network import VOXEL_MM
from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.fields import (
    eight_around,
    enlarged,
    interpolated,
    marked,
    share_of,
    smooth_noise,
)
from Training.heads.library import SWELLING_GRID_MM, WHITE, Head
from Training.heads.materials import PART_OF, RIGHT, Material

# Standard deviations of the turns about the up, back and left axes; one head in six doubles them.
TURN_DEGREES = np.array([7, 6, 12])
# From a small woman's head to a large man's scaled to a template.
SIZES = (0.87, 1.17)
LATTICE = 17
# The middle of the thalami in the lesion masks' array.
MNI_THALAMI = np.array([79, 110, 90])
# What moves when the brain shrinks. The rims line the skull, and stay with it.
MOVABLE = PART_OF > 0
MOVABLE[[rim + side for rim in (Material.OUTER_RIM, Material.INNER_RIM) for side in (0, RIGHT)]] = 0


@dataclass(frozen=True)
class Body:
    materials: np.ndarray
    """Eight for each voxel, along the first axis."""
    intensities: np.ndarray | None
    lesion: np.ndarray | float
    """The share of each voxel's white matter that is lesion."""
    mm: np.ndarray
    """Each voxel's place in the unturned head, from the middle of the thalami, [3, ...]."""
    within: np.ndarray
    """False beyond the head's own field of view."""
    mirrored: bool


def body_of(head: Head, lesions: list[np.ndarray], side: int, rng: np.random.Generator) -> Body:
    mirrored = bool(rng.random() < 0.5)
    lattice = _posed(head, side, mirrored, rng)
    skull = points = enlarged(lattice, side)
    if rng.random() < 0.4:
        pull = [interpolated(part, lattice / SWELLING_GRID_MM) for part in head.swelling]
        lattice = lattice + rng.uniform(-1.5, 6.5) * np.array(pull)
        skull = points = enlarged(lattice, side)
    materials, values = _sampled(head, skull)
    if rng.random() < 0.45:
        # The brain rests on the skull's base, so the gap opens over the vault.
        centre = (head.thalami + rng.normal((-18, 0, 0), (8, 10, 5)))[:, None, None, None]
        shrinking = 1 + rng.uniform(0.005, 0.055) * (1 + 0.25 * smooth_noise(rng, 3, side))
        points = (centre + (skull - centre) * shrinking).astype(np.float32)
        inner, inner_values = _sampled(head, points)
        if values is not None and inner_values is not None:
            fluid = head.levels[0] * rng.uniform(0.6, 1)
            inner_values = fluid + share_of(MOVABLE, inner) * (inner_values - fluid)
            values = values + share_of(MOVABLE, materials) * (inner_values - values)
        inner[~marked(MOVABLE, inner)] = Part.OUTER_CSF
        materials = np.where(marked(MOVABLE, materials), inner, materials)
    mm = points - head.thalami[:, None, None, None].astype(np.float32)
    limits = np.array(head.materials.shape)[:, None, None, None] - 1
    within = ((skull >= 0) & (skull < limits)).all(axis=0)
    return Body(materials, values, _lesion(lesions, mm, rng), mm, within, mirrored)


def _posed(head: Head, side: int, mirrored: bool, rng: np.random.Generator) -> np.ndarray:
    """Where a lattice over the patch lies in the head."""
    degrees = rng.normal(0, TURN_DEGREES) * (2 if rng.random() < 1 / 6 else 1)
    stretch = np.exp(rng.normal(0, 0.04, 3)) / rng.uniform(*SIZES) * (1, 1, -1 if mirrored else 1)
    matrix = stretch[:, None] * Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    middle = head.thalami + rng.uniform(0.4, 0.9) * (rng.choice(head.sites) - head.thalami)
    if rng.random() < 0.1:  # The face and neck, which must not be taken for brain.
        middle = rng.uniform(0.15, 0.85, 3) * head.materials.shape
    offsets = (np.indices((LATTICE,) * 3) / (LATTICE - 1) - 0.5) * (side - 1) * VOXEL_MM
    warp = rng.uniform(0, 2.5) * enlarged(rng.standard_normal((3, 5, 5, 5)), LATTICE)
    return np.tensordot(matrix, offsets, 1) + middle[:, None, None, None] + warp


def _sampled(head: Head, points: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    materials = eight_around(head.materials, points)
    if head.intensities is None:
        return materials, None
    return materials, interpolated(head.intensities, points) / WHITE


def _lesion(
    masks: list[np.ndarray], mm: np.ndarray, rng: np.random.Generator
) -> np.ndarray | float:
    """One or two patients' lesions, placed roughly; only white matter will take them."""
    share: np.ndarray | float = 0.0
    for _ in range(rng.choice(3, p=(0.6, 0.28, 0.12))):
        origin = (MNI_THALAMI + rng.normal(0, 2, 3))[:, None, None, None].astype(np.float32)
        found = eight_around(masks[rng.integers(len(masks))], origin + 1.08 * mm)
        share = np.maximum(share, found.sum(axis=0, dtype=np.uint8) * np.float32(1 / 8))
    return share
