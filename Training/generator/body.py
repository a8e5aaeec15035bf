"""A patch of one head in a new pose and shape, with atrophy, before any lesion or scanner."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.spatial.transform import Rotation

from QEntropyCommon.imaging.morphology import blurred
from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.fields import (
    around,
    enlarged,
    interpolated,
    looked_up,
    share_of,
    smooth_noise,
)
from Training.heads.library import SPARSE_MM, WHITE, Head
from Training.heads.materials import PART_OF, RIGHT, Material

# Standard deviations of the turns about the up, back and left axes; one head in six doubles them.
TURN_DEGREES = np.array([7, 6, 12])
# From a small woman's head to a large man's scaled to a template.
SIZES = (0.87, 1.17)
LATTICE = 17
# Interpolation smooths the noise, so some patches at 1 mm keep the scan's own voxels.
UNTURNED_CHANCE = 0.3
# What moves when the brain shrinks. The rims line the skull, and stay with it.
MOVABLE = PART_OF > 0
MOVABLE[[rim + side for rim in (Material.OUTER_RIM, Material.INNER_RIM) for side in (0, RIGHT)]] = 0


@dataclass(frozen=True)
class Body:
    head: Head
    voxel_mm: int
    materials: np.ndarray
    """One for each cubic millimetre of a voxel, along the first axis."""
    layers: dict[str, np.ndarray]
    """Those of `t1`, `flair` and `lesion` that the head has, and were asked for."""
    points: np.ndarray
    """Each voxel's index in the head, [3, ...]."""
    within: np.ndarray
    """False beyond the head's own field of view."""
    mirrored: bool

    @property
    def side(self) -> int:
        return len(self.within)

    @cached_property
    def mm(self) -> np.ndarray:
        """Each voxel's place in the unturned head, from the middle of the thalami."""
        return self.points - self.head.thalami[:, None, None, None].astype(np.float32)

    @cached_property
    def parts(self) -> np.ndarray:
        return looked_up(PART_OF, self.materials)

    def share(self, *parts: Part) -> np.ndarray:
        return share_of(reduce(np.logical_or, (self.parts == int(part) for part in parts)))

    @cached_property
    def brain(self) -> np.ndarray:
        return share_of(self.parts >= int(Part.CORTEX))

    @cached_property
    def cavity(self) -> np.ndarray:
        return share_of(self.parts > 0)

    def noise(self, rng: np.random.Generator, grain_mm: float) -> np.ndarray:
        knots = int(np.clip(self.side * self.voxel_mm / grain_mm + 1, 2, self.side))
        return smooth_noise(rng, knots, self.side)

    def spread(self, values: np.ndarray, sigma_mm: float) -> np.ndarray:
        """Blurred by about this standard deviation."""
        passes, rest = divmod(2 * (sigma_mm / self.voxel_mm) ** 2, 1)
        values = blurred(values, int(passes))
        return values + np.float32(rest) * (blurred(values) - values)


def body_of(
    head: Head,
    middle: np.ndarray,
    side: int,
    voxel_mm: int,
    names: tuple[str, ...],
    rng: np.random.Generator,
    *,
    shrinking_chance: float = 0.0,
) -> Body:
    mirrored = bool(rng.random() < 0.5)
    offsets = (np.indices((LATTICE,) * 3) / (LATTICE - 1) - 0.5) * (side - 1) * voxel_mm
    offsets[2] *= -1 if mirrored else 1
    if voxel_mm == 1 and rng.random() < UNTURNED_CHANCE:
        lattice = offsets + np.round(middle)[:, None, None, None] + 0.5
    else:
        lattice = _posed(offsets, head, rng) + middle[:, None, None, None]
        if rng.random() < 0.4:
            lattice += rng.uniform(-1.5, 6.5) * interpolated(head.swelling, lattice / SPARSE_MM)
    skull = points = enlarged(lattice, side)
    materials, layers = _sampled(head, skull, voxel_mm, names)
    if rng.random() < shrinking_chance:
        # The brain rests on the skull's base, so the gap opens over the vault.
        centre = (head.thalami + rng.normal((-18, 0, 0), (8, 10, 5)))[:, None, None, None]
        shrinking = 1 + rng.uniform(0.005, 0.055) * (1 + 0.25 * smooth_noise(rng, 3, side))
        points = (centre + (skull - centre) * shrinking).astype(np.float32)
        inner, inner_layers = _sampled(head, points, voxel_mm, names)
        was_inside, is_inside = looked_up(MOVABLE, materials), looked_up(MOVABLE, inner)
        for name, values in inner_layers.items():
            fluid = float(head.levels.get(name, (0,))[0]) * rng.uniform(0.6, 1)
            values = fluid + share_of(is_inside) * (values - fluid)
            layers[name] += share_of(was_inside) * (values - layers[name])
        inner[~is_inside] = Part.OUTER_CSF
        materials = np.where(was_inside, inner, materials)
    limits = np.array(head.materials.shape)[:, None, None, None] - 1
    within = ((skull >= 0) & (skull < limits)).all(axis=0)
    return Body(head, voxel_mm, materials, layers, points, within, mirrored)


def _posed(offsets: np.ndarray, head: Head, rng: np.random.Generator) -> np.ndarray:
    """Turned, resized and warped. Thick slices stay nearly level, as they are when scanned."""
    degrees = rng.normal(0, TURN_DEGREES) * (2 if rng.random() < 1 / 6 else 1)
    degrees[1:] /= head.slice_mm
    stretch = np.exp(rng.normal(0, 0.04, 3)) / rng.uniform(*SIZES)
    matrix = stretch[:, None] * Rotation.from_rotvec(degrees, degrees=True).as_matrix()
    warp = rng.uniform(0, 0.04) * offsets.max() * rng.standard_normal((3, 5, 5, 5))
    return np.tensordot(matrix, offsets, 1) + enlarged(warp, LATTICE)


def _sampled(
    head: Head, points: np.ndarray, voxel_mm: int, names: tuple[str, ...]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    held = (name for name in names if name in head.layers)
    layers = {name: interpolated(head.layers[name], points) / WHITE for name in held}
    return around(head.materials, points, voxel_mm), layers
