"""What is bright on a healthy FLAIR, and must not be taken for a lesion."""

import numpy as np

from QEntropySegmentationLib.anatomy.parts import VENTRICLES, Part
from Training.generator.body import Body

# The corticospinal tract, from the pons to the cortex: up, back and sideways from the thalami.
TRACT_MM = np.array(
    [(-42, 5, 5), (-20, -1, 13), (0, -1, 22), (20, 2, 25), (38, 6, 22), (55, 9, 18)]
)
WHITE = (Part.WHITE_MATTER, Part.BRAINSTEM, Part.VENTRAL_DIENCEPHALON)
LIMBIC = (Part.HIPPOCAMPUS, Part.AMYGDALA, Part.ACCUMBENS)


def with_normal_brightness(
    signal: np.ndarray, body: Body, strength: float, rng: np.random.Generator
) -> np.ndarray:
    """A real scan has some already, and gets less than the full `strength` of 1."""

    def some(most: float, chance: float = 0.7) -> float:
        return strength * rng.uniform(0, most) * (rng.random() < chance)

    mm, white = body.mm, body.spread(body.share(*WHITE), 0.7)
    ventricles, solid = body.share(*VENTRICLES), np.clip(2.5 * signal - 1.1, 0, 1)
    # The insula, the cingulate and the limbic cortex outshine the rest, most of all at 3 T.
    cortex = body.spread(body.share(Part.CORTEX, Part.CEREBELLAR_CORTEX, *LIMBIC), 0.7)
    gain = cortex * (some(0.18) + some(0.2) * body.noise(rng, 22).clip(0))
    gain += white * some(0.07) * body.noise(rng, 16)
    gain += white * some(0.38) * _tracts(mm, rng)
    if ventricles.any():
        rim = np.minimum(body.spread(ventricles, rng.uniform(0.7, 1.3)) * 4, 1)
        patchy = np.clip(0.7 + 0.4 * body.noise(rng, 16), 0, 1.3)
        gain += rim * patchy * some(0.75, 0.9) / body.voxel_mm
        near = body.spread(ventricles, 2.2)
        midline = np.clip(2 - abs(mm[2]) / 3.5, 0, 1) * (mm[0] < body.head.horns[..., 0].max() + 14)
        gain += midline * np.clip(5 * near - 0.9, 0, 1) * some(0.6)  # The septum and the fornix.
        gain += white * _horns(mm, body.head.horns, near, some(0.8), some(0.5), rng)
    # The gains compete, since the brightest normal tissue is far from twice white matter.
    signal = signal * (1 + solid * np.minimum(gain, 0.85))
    if ventricles.any():
        signal += _in_the_fluid(signal, body, some(1.2), some(1.7, 0.4), rng)
    return signal + _ghosts(body, mm, rng) * some(0.3, 0.25) * solid


def _tracts(mm: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    heights, (up, back, left) = TRACT_MM[:, 0], mm
    shift = rng.normal(0, (2.5, 1.2))
    behind, aside = (np.interp(up, heights, TRACT_MM[:, n] + shift[n - 1]) for n in (1, 2))
    width = rng.uniform(2.2, 4) * (1 + np.maximum(up, 0) / 40)
    distance = ((back - behind) / 1.4) ** 2 + (abs(left) - aside) ** 2
    fading = np.interp(up, (-50, -30, 5, 30, 60), (0, 0.7, 1, 0.6, 0))
    return (fading * np.exp(-np.minimum(distance / (2 * width**2), 20))).astype(np.float32)


def _horns(
    mm: np.ndarray,
    horns: np.ndarray,
    near: np.ndarray,
    caps: float,
    tails: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Caps on the frontal horns, and the line that a closed occipital horn leaves."""

    def round_about(centre: np.ndarray, sigmas: tuple[float, ...]) -> np.ndarray:
        terms = (((mm[n] - float(centre[n])) / sigmas[n]) ** 2 for n in range(3))
        return np.exp(-np.minimum(sum(terms), 40) / 2)

    hugging, gain = np.minimum(near * rng.uniform(5, 14), 1), np.zeros_like(near)
    tail = (rng.uniform(2, 4), rng.uniform(4, 10), rng.uniform(0.8, 1.6))
    for front, rear in horns:
        gain += caps * hugging * round_about(front - (0, 2, 0), (7, 4, 6))
        gain += tails * round_about(rear + np.array((0, tail[1], 0)), tail)
        gain += tails * 0.3 * round_about(rear + np.array((8, 0, 0)), (10, 9, 8))
    return gain


def _in_the_fluid(
    signal: np.ndarray, body: Body, plexus: float, flow: float, rng: np.random.Generator
) -> np.ndarray:
    """A brighter plexus, and fluid that flowed in and so escaped suppression."""
    deep = np.clip(3 * body.spread(body.share(*VENTRICLES), 1) - 1.7, 0, 1)
    added = deep * np.clip(signal - 0.4, 0, 0.6) * plexus
    narrow = body.share(Part.THIRD_VENTRICLE, Part.FOURTH_VENTRICLE)
    narrow += (
        np.linalg.norm(body.mm - np.array((4, -16, 0), "f4")[:, None, None, None], axis=0) < 13
    ) * deep
    narrow += body.share(Part.OUTER_CSF) * (body.mm[0] < -15) * (abs(body.mm[2]) < 18)
    jets = np.clip(0.5 + body.noise(rng, 7), 0, 1) * np.clip(1.2 - signal, 0, 1)
    return added + body.spread(narrow * jets, 0.7) * flow


def _ghosts(body: Body, mm: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pulsation repeats along one line across the posterior fossa."""
    along = int(rng.integers(1, 3))
    across = mm[3 - along] - (rng.uniform(-5, 45) if along == 2 else rng.normal(0, 8))
    band = (abs(across) < rng.uniform(3, 8)) & (mm[0] < -12)
    return band * np.sin(mm[along] * rng.uniform(0.4, 1.5) + 2 * body.noise(rng, 8))
