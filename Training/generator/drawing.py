"""A scan in any contrast, drawn from a head's materials."""

from collections.abc import Mapping

import numpy as np

from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.heads.materials import PART_OF, RIGHT, Material

Levels = Mapping[int, float]

FLUIDS = (
    *(Part.OUTER_CSF, Part.LATERAL_VENTRICLE, Part.THIRD_VENTRICLE, Part.FOURTH_VENTRICLE),
    *(Material.OUTER_RIM, Material.INNER_RIM, Material.CSF_ON_CORTEX, Material.SPINAL_CSF),
)
ENHANCING = (Material.VEIN, Material.ARTERY, Material.PLEXUS, Material.MUCOSA)
PLAIN_SHARES = np.eye(len(Part), dtype=np.float32)[PART_OF]


def drawn(
    body: Body, own: Levels, enhanced: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The signal, given the brain's `own` levels, and the share of each part in each material."""
    shares = PLAIN_SHARES[:RIGHT].copy()
    signal = np.tile(_levels(shares, own, enhanced, rng), 2).take(body.materials).mean(axis=0)
    if body.voxel_mm == 1:
        signal = body.spread(signal, rng.uniform(0.5, 0.95))
    # Real tissue is uneven, and the face and neck are a jumble.
    cavity = body.cavity
    unevenness = cavity * rng.uniform(0, 0.06) + (1 - cavity) * rng.uniform(0.05, 0.45)
    signal *= np.exp(0.8 * unevenness * (body.noise(rng, 4) + body.noise(rng, 11)))
    return signal, np.tile(shares, (2, 1))


def sheets(body: Body, rng: np.random.Generator) -> np.ndarray:
    """Vessels and membranes: thin, where a smooth field passes through zero in the outer CSF."""
    return body.share(Part.OUTER_CSF) * np.maximum(1 - np.abs(body.noise(rng, 8)) / 0.15, 0)


def _levels(
    shares: np.ndarray, own: Levels, enhanced: bool, rng: np.random.Generator
) -> np.ndarray:
    """Each material's signal. Layers that become another part have their `shares` changed."""
    between, fluid, cortex = rng.uniform, own[Part.OUTER_CSF], own[Part.CORTEX]
    grey = min(cortex, 0.9)
    bone = min(fluid * between(0.1, 1), between(0.03, 0.2))
    levels = np.zeros(RIGHT, np.float32)
    levels[list(FLUIDS)] = fluid
    levels[[Part.CORTEX, Material.CORTEX_ON_CSF]], levels[Part.WHITE_MATTER] = cortex, 1
    marrow = between(bone, 0.5) if rng.random() < 0.6 else between(0.5, 1.4)
    dura = between(0.7, 1.6) if enhanced and rng.random() < 0.6 else between(bone, 0.85 * grey)
    others = {
        Material.DURA: rng.choice((bone, dura)),
        Material.BONE: bone,
        Material.DIPLOE: rng.choice((bone, marrow, marrow)),
        Material.SPONGY_BONE: max(marrow, between(0.1, 1)),
        Material.FAT: between(0.9, 2.2) if rng.random() < 0.85 else between(0.2, 0.9),
        Material.MUSCLE: grey * between(0.55, 1.15),
        Material.SKIN: between(0.3, 1.1),
        Material.EYE: fluid * between(0.8, 1.4),
        Material.MUCOSA: grey * between(0.5, 1.1),
        Material.ARTERY: between(0.05, 1.6),
        Material.VEIN: between(bone, grey),
    }
    levels[[*others, *own]] = [*others.values(), *own.values()]
    if enhanced:
        levels[list(ENHANCING)] = between(0.9, 2.2, len(ENHANCING))

    def turn(layer: Material, part: Part, level: float, share: float) -> None:
        share = min(max(share, 0), 1)
        levels[layer] += share * (level - levels[layer])
        shares[layer] *= 1 - share
        shares[layer, part] += share

    thinning, lining_mm = between(-0.6, 0.45), between(0, 2)
    turn(Material.CORTEX_ON_CSF, Part.OUTER_CSF, fluid, thinning)
    turn(Material.CSF_ON_CORTEX, Part.CORTEX, cortex, -thinning)
    turn(Material.OUTER_RIM, Part.OUTSIDE, rng.choice((dura, levels[Material.DURA])), lining_mm)
    turn(Material.INNER_RIM, Part.OUTSIDE, rng.choice((dura, bone)), lining_mm - 1)
    return levels
