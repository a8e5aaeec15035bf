"""The signal of each tissue: drawn from nothing, or a real scan's own, remapped."""

import numpy as np

from QEntropyCommon.imaging.morphology import blurred
from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.generator.fields import share_of, smooth_noise
from Training.heads.library import Head
from Training.heads.materials import PART_OF, RIGHT, Material

# Where each part's signal lies on the way from cortex to white matter.
WHITENESS = {
    Part.THALAMUS: (0.3, 0.8),
    Part.CAUDATE: (0, 0.35),
    Part.PUTAMEN: (0.15, 0.55),
    Part.PALLIDUM: (0.6, 1.05),
    Part.HIPPOCAMPUS: (-0.1, 0.15),
    Part.AMYGDALA: (-0.1, 0.15),
    Part.ACCUMBENS: (0, 0.3),
    Part.VENTRAL_DIENCEPHALON: (0.6, 1),
    Part.CEREBELLAR_CORTEX: (-0.05, 0.25),
    Part.CEREBELLAR_WHITE_MATTER: (0.75, 1.05),
    Part.BRAINSTEM: (0.7, 1.05),
    Material.LESION: (-0.6, 0.7),
    Material.SPINAL_CORD: (0.4, 1),
}
FLUIDS = (
    *(Part.OUTER_CSF, Part.LATERAL_VENTRICLE, Part.THIRD_VENTRICLE, Part.FOURTH_VENTRICLE),
    *(Material.OUTER_RIM, Material.INNER_RIM, Material.CSF_ON_CORTEX, Material.SPINAL_CSF),
)
ENHANCING = (Material.VEIN, Material.ARTERY, Material.PLEXUS, Material.MUCOSA)
GADOLINIUM_CHANCE = 0.16


def contrasted(body: Body, head: Head, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The signal, with white matter at 1, and the share of each part in each material."""
    grey = rng.uniform(0.48, 0.9)
    fluid, enhanced = grey * rng.uniform(0.03, 0.6), rng.random() < GADOLINIUM_CHANCE
    side = len(body.within)
    shares = np.eye(len(Part), dtype=np.float32)[PART_OF[:RIGHT]]
    cavity = share_of(PART_OF > 0, body.materials)
    if body.intensities is None:
        levels = _drawn_levels(shares, fluid, grey, enhanced, rng)
        signal = np.tile(levels, 2).take(body.materials).mean(axis=0)
        # Real tissue is uneven, and the face and neck are a jumble.
        unevenness = cavity * rng.uniform(0, 0.06) + (1 - cavity) * rng.uniform(0.05, 0.45)
        grain = smooth_noise(rng, side // 2, side) + smooth_noise(rng, side // 5, side)
        signal *= np.exp(0.8 * unevenness * grain)
    else:
        own = np.array(head.levels)
        fluid, grey = own + rng.choice((0, rng.random(), 1)) * ((fluid, grey) - own)
        bone, fat = fluid * rng.uniform(0.3, 0.7), rng.uniform(2, 4.5)
        knots = (0, own[0] / 2, *own, 1, 3), (0, bone, fluid, grey, 1, fat)
        signal = np.interp(body.intensities, *knots).astype(np.float32)
        signal *= 1 + (1 - cavity) * np.float32(np.exp(rng.normal(0.05, 0.2)) - 1)

    outer_csf = share_of(PART_OF == Part.OUTER_CSF, body.materials)
    if enhanced or rng.random() < 0.3:
        # Vessels and membranes: thin sheets where a smooth field passes through zero.
        sheets = np.maximum(1 - np.abs(smooth_noise(rng, side // 4, side)) / 0.15, 0)
        signal += outer_csf * sheets * (rng.uniform(0.4, 1.5) if enhanced else rng.uniform(0, 0.4))
    if enhanced:
        # The pia's vessels are too small to see, and brighten the fluid next to the cortex.
        pia = np.minimum(outer_csf, 2 * blurred(share_of(PART_OF > Part.OUTER_CSF, body.materials)))
        signal += pia * rng.uniform(0.1, 0.6) * (grey - fluid)
        signal += 4 * cavity * (1 - cavity) * smooth_noise(rng, 6, side).clip(0, 1.2)
    if np.any(body.lesion):
        # From a faint lesion to a black hole.
        darkness = np.clip(rng.uniform(0.15, 0.75) + 0.2 * smooth_noise(rng, 9, side), 0, 1)
        lesion = body.lesion * share_of(PART_OF == Part.WHITE_MATTER, body.materials)
        signal *= 1 - lesion * darkness * (1 - fluid)
    return signal.astype(np.float32), np.tile(shares, (2, 1))


def _drawn_levels(
    shares: np.ndarray, fluid: float, grey: float, enhanced: bool, rng: np.random.Generator
) -> np.ndarray:
    """Each material's signal. Layers that become another part have their `shares` changed."""
    between = rng.uniform
    bone = min(fluid * between(0.1, 1), between(0.03, 0.2))
    levels = np.zeros(RIGHT, np.float32)
    levels[list(FLUIDS)] = fluid
    levels[[Part.CORTEX, Material.CORTEX_ON_CSF]], levels[Part.WHITE_MATTER] = grey, 1
    for material, limits in WHITENESS.items():
        levels[material] = max(grey + (1 - grey) * between(*limits), fluid)
    marrow = between(bone, 0.5) if rng.random() < 0.6 else between(0.5, 1.4)
    dura = between(0.7, 1.6) if enhanced and rng.random() < 0.6 else between(bone, 0.85 * grey)
    others = {
        Material.PLEXUS: between(fluid, grey),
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
    levels[list(others)] = list(others.values())
    if enhanced:
        levels[list(ENHANCING)] = between(0.9, 2.2, len(ENHANCING))

    def turn(layer: Material, part: Part, level: float, share: float) -> None:
        share = min(max(share, 0), 1)
        levels[layer] += share * (level - levels[layer])
        shares[layer] *= 1 - share
        shares[layer, part] += share

    thinning, lining_mm = between(-0.6, 0.45), between(0, 2)
    turn(Material.CORTEX_ON_CSF, Part.OUTER_CSF, fluid, thinning)
    turn(Material.CSF_ON_CORTEX, Part.CORTEX, grey, -thinning)
    turn(Material.OUTER_RIM, Part.OUTSIDE, rng.choice((dura, levels[Material.DURA])), lining_mm)
    turn(Material.INNER_RIM, Part.OUTSIDE, rng.choice((dura, bone)), lining_mm - 1)
    return levels
