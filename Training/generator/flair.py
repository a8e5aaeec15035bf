"""A FLAIR's signal: a real one's with its contrasts changed, a real T1's remapped, or drawn."""

import numpy as np

from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.generator.drawing import PLAIN_SHARES, drawn, sheets
from Training.generator.fields import log_uniform
from Training.generator.health import with_normal_brightness
from Training.generator.t1 import Signal
from Training.heads.materials import Material

# Each part's signal is white matter's, plus this share of the cortex's lead over it, less iron.
GREYNESS = {
    Part.THALAMUS: (0, 0.6),
    Part.CAUDATE: (0.4, 1),
    Part.PUTAMEN: (-0.3, 0.7),
    Part.PALLIDUM: (-1.2, 0),
    Part.HIPPOCAMPUS: (0.9, 1.6),
    Part.AMYGDALA: (0.9, 1.6),
    Part.ACCUMBENS: (0.7, 1.3),
    Part.VENTRAL_DIENCEPHALON: (-0.2, 0.6),
    Part.CEREBELLAR_CORTEX: (0.5, 1.2),
    Part.CEREBELLAR_WHITE_MATTER: (-0.1, 0.7),
    Part.BRAINSTEM: (-0.1, 0.8),
    Material.LESION: (0, 0.3),
    Material.SPINAL_CORD: (0, 0.6),
}


def flair_of(body: Body, rng: np.random.Generator) -> Signal:
    fluid, grey = 0.02 + 0.45 * rng.random() ** 1.5, rng.uniform(1.06, 1.5)
    shares = PLAIN_SHARES
    if "flair" in body.layers:
        signal, fluid = _varied(body, rng)
        if rng.random() < 0.55:
            signal = with_normal_brightness(signal, body, rng.uniform(0, 0.8), rng)
        return Signal(signal, fluid, shares)
    levels: dict[int, float] = {
        material: max(1 + (grey - 1) * rng.uniform(*limits), 0.55)
        for material, limits in GREYNESS.items()
    }
    levels |= {Part.OUTER_CSF: fluid, Part.CORTEX: grey, Material.PLEXUS: rng.uniform(0.5, 1.7)}
    signal, shares = drawn(body, levels, False, rng)
    if "t1" in body.layers:
        signal, shares = _from_t1(body, signal, fluid, grey, rng), PLAIN_SHARES
    if rng.random() < 0.4:
        signal += sheets(body, rng) * rng.uniform(0, 1)
    return Signal(with_normal_brightness(signal, body, 1, rng), fluid, shares)


def _varied(body: Body, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """The contrasts of fluid, of all that is bright, and of the lesions, each on its own."""
    excess, own = body.layers["flair"] - 1, float(body.head.levels["flair"][0])
    darker = min(log_uniform(rng, 0.75, 1.3), 1 / (1 - own))
    brighter = np.float32(log_uniform(rng, 0.7, 1.55))
    if rng.random() < 0.6:
        lesion = np.minimum(2.5 * body.spread(body.layers["lesion"], 1.3), 1)
        brighter = brighter * (1 + lesion * (log_uniform(rng, 0.7, 1.5) - 1))
    signal = np.where(excess > 0, 1 + excess * brighter, np.maximum(1 + excess * darker, 0))
    return signal * (body.layers["flair"] > 0), 1 + (own - 1) * darker


def _from_t1(
    body: Body, drawing: np.ndarray, fluid: float, grey: float, rng: np.random.Generator
) -> np.ndarray:
    """A real T1 gives the folds and the skull, and the `drawing` gives the deep parts."""
    t1, (dark, middle) = body.layers["t1"], body.head.levels["t1"].tolist()
    solid = np.clip((t1 - dark) / (middle - dark), 0, 1) ** rng.uniform(0.6, 1.4)
    tissue = grey + np.clip((t1 - middle) / (1 - middle), 0, 1) * (1 - grey)
    inner = fluid + solid * (tissue - fluid)
    inner += body.share(*(part for part in GREYNESS if isinstance(part, Part))) * (
        rng.uniform(0.3, 0.9) * solid * (drawing - inner)
    )
    knots = (0, dark, middle, 1, 3), (0, fluid, rng.uniform(0.5, 1), rng.uniform(1, 1.6), 4)
    outer = np.interp(t1, *knots).astype(np.float32) * log_uniform(rng, 0.55, 1.4)
    return outer + body.cavity * (inner - outer)
