"""A T1's signal: drawn from nothing, or a real scan's own, remapped."""

from typing import NamedTuple

import numpy as np

from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.generator.drawing import PLAIN_SHARES, drawn, sheets
from Training.heads.materials import Material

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
GADOLINIUM_CHANCE = 0.16


class Signal(NamedTuple):
    values: np.ndarray
    """With white matter at 1."""
    fluid: float
    shares: np.ndarray
    """Of each part in each material."""


def t1_of(body: Body, rng: np.random.Generator) -> Signal:
    grey = rng.uniform(0.48, 0.9)
    fluid, enhanced = grey * rng.uniform(0.03, 0.6), rng.random() < GADOLINIUM_CHANCE
    cavity, shares = body.cavity, PLAIN_SHARES
    if "t1" in body.layers:
        own = body.head.levels["t1"]
        fluid, grey = (own + rng.choice((0, rng.random(), 1)) * ((fluid, grey) - own)).tolist()
        bone, fat = fluid * rng.uniform(0.3, 0.7), rng.uniform(2, 4.5)
        knots = (0, own[0] / 2, *own, 1, 3), (0, bone, fluid, grey, 1, fat)
        signal = np.interp(body.layers["t1"], *knots).astype(np.float32)
        signal *= 1 + (1 - cavity) * np.float32(np.exp(rng.normal(0.05, 0.2)) - 1)
    else:
        levels: dict[int, float] = {
            material: max(grey + (1 - grey) * rng.uniform(*limits), fluid)
            for material, limits in WHITENESS.items()
        }
        levels |= {Part.OUTER_CSF: fluid, Part.CORTEX: grey}
        levels[Material.PLEXUS] = rng.uniform(fluid, grey)
        signal, shares = drawn(body, levels, enhanced, rng)

    if enhanced or rng.random() < 0.3:
        signal += sheets(body, rng) * (rng.uniform(0.4, 1.5) if enhanced else rng.uniform(0, 0.4))
    if enhanced:
        # The pia's vessels are too small to see, and brighten the fluid next to the cortex.
        near = 2 * body.spread(1 - body.share(Part.OUTSIDE, Part.OUTER_CSF), 1.4)
        pia = np.minimum(body.share(Part.OUTER_CSF), near)
        signal += pia * rng.uniform(0.1, 0.6) * (grey - fluid)
        signal += 4 * cavity * (1 - cavity) * body.noise(rng, 25).clip(0, 1.2)
    return Signal(signal.astype(np.float32), fluid, shares)
