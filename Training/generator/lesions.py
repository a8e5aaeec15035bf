"""Lesions to plant: real patients' shapes, and blobs from 3 to 50 mm across."""

from dataclasses import dataclass

import numpy as np

from QEntropyCommon.imaging.morphology import blurred
from QEntropySegmentationLib.anatomy.parts import Part
from Training.generator.body import Body
from Training.generator.fields import around, blob, drawn_voxels, log_uniform

# The middle of the thalami in the lesion masks' array.
MNI_THALAMI = np.array([79, 110, 90])
SMALL_MM, LARGE_MM = (3, 13), (13, 50)
DEEP_HOSTS = (
    *(Part.BRAINSTEM, Part.CEREBELLAR_WHITE_MATTER, Part.VENTRAL_DIENCEPHALON),
    *(Part.THALAMUS, Part.PUTAMEN, Part.PALLIDUM, Part.CAUDATE),
)
# Deep parts are small, so a lesion is this much likelier in one of their voxels.
DEEP_ODDS = 2.0
# That the blobs lie just under the cortex, and that they reach into it.
JUXTACORTICAL_CHANCE, LEUKOCORTICAL_CHANCE = 0.4, 0.15


@dataclass(frozen=True)
class Lesions:
    share: np.ndarray
    seen: np.ndarray
    """The same with the soft edge that a scan shows."""

    def on_t1(self, signal: np.ndarray, body: Body, rng: np.random.Generator) -> np.ndarray:
        """From one that does not show to a black hole; a few enhance."""
        usual = rng.uniform(-0.6, -0.1) if rng.random() < 0.06 else rng.uniform(0.02, 0.55)
        darkness = usual + rng.uniform(0, 0.15) * body.noise(rng, 14)
        return signal * (1 - self.seen * np.minimum(darkness, 0.75))

    def on_flair(self, signal: np.ndarray, body: Body, rng: np.random.Generator) -> np.ndarray:
        """Brighter than what they replace, unevenly; the heart of a large one may be fluid."""
        texture = rng.uniform(0, 0.25) * body.noise(rng, 18)
        texture += rng.uniform(0, 0.18) * body.noise(rng, 4)
        gain = np.maximum(log_uniform(rng, 0.22, 1.15) * np.exp(texture), 0.17)
        if rng.random() < 0.12:
            heart = np.clip(6 * body.spread(self.share, 2.2) - 4.8, 0, 1)
            gain -= heart * (gain + rng.uniform(-0.1, 0.6))
        return signal * (1 + self.seen * gain)


def planted(
    body: Body, masks: list[np.ndarray], rng: np.random.Generator, *, large_chance: float
) -> Lesions:
    white, deep = body.share(Part.WHITE_MATTER), body.share(*DEEP_HOSTS)
    share = np.zeros_like(white)
    for _ in range(rng.choice(3, p=(0.5, 0.35, 0.15))):
        origin = (MNI_THALAMI + rng.normal(0, 2, 3))[:, None, None, None].astype(np.float32)
        found = around(masks[rng.integers(len(masks))], origin + 1.08 * body.mm, body.voxel_mm)
        np.maximum(share, found.mean(axis=0, dtype=np.float32), out=share)
    sizes = [log_uniform(rng, *SMALL_MM) for _ in range(rng.integers(6))]
    while rng.random() < large_chance:
        sizes.append(log_uniform(rng, *LARGE_MM))
    odds, cortex = (white + DEEP_ODDS * deep)[::2, ::2, ::2], body.share(Part.CORTEX)
    if rng.random() < JUXTACORTICAL_CHANCE:
        odds = odds * (0.02 + blurred(cortex[::2, ::2, ::2], 3))
    if sizes and odds.any():
        sites = 2 * np.transpose(drawn_voxels(rng, odds, len(sizes))) + rng.random(3)
        for size_mm, site in zip(rng.permutation(sizes), sites, strict=True):
            one = blob(rng, body.side, site, size_mm / 2 / body.voxel_mm, rng.uniform(0, 0.3))
            np.maximum(share, one, out=share)
    # In a thick slice the parts are blurred, and the fluid beside them is no host.
    solid = body.layers["flair"] > 0.75 if "flair" in body.layers else True
    share *= (white + deep + cortex * (rng.random() < LEUKOCORTICAL_CHANCE)) * solid
    if body.voxel_mm == 1:
        # Slivers that the hosts' edges leave are too thin to see.
        share = np.clip(3 * body.spread(share, 0.6) - 1, 0, 1) * body.cavity
    return Lesions(share, body.spread(share, log_uniform(rng, 0.3, 1.1)))
