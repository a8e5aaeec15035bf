"""What no ordinary head has: cavities of fluid, masses, and voids of signal."""

from dataclasses import dataclass, replace

import numpy as np

from QEntropySegmentationLib.anatomy.parts import BRAIN, Part
from Training.generator.body import Body
from Training.generator.fields import blob, drawn_voxels, log_uniform, looked_up, share_of
from Training.heads.materials import PART_OF, RIGHT

KINDS = {"cavity": 0.62, "mass": 0.23, "void": 0.15}
RADII_MM = (11, 48)
IS_BRAIN = np.isin(PART_OF, BRAIN)


@dataclass(frozen=True)
class Damage:
    kind: str
    share: np.ndarray
    """Of each voxel. A void reaches beyond the skull."""

    def done_to(self, body: Body) -> Body:
        """A cavity is outer CSF; the others hide parts that are still there."""
        if self.kind != "cavity":
            return body
        count = len(body.materials)
        lost = self.share > (np.arange(count)[:, None, None, None] + 0.5) / count
        lost &= body.parts >= Part.CORTEX
        return replace(body, materials=np.where(lost, np.uint8(Part.OUTER_CSF), body.materials))

    def shown(
        self, signal: np.ndarray, fluid: float, scar: float, body: Body, rng: np.random.Generator
    ) -> np.ndarray:
        """`scar` is what gliosis or oedema multiplies the signal by."""
        smooth = body.spread(self.share, rng.uniform(2, 4))
        rim = 4 * smooth * (1 - smooth)
        if self.kind == "void":
            piled = rim * body.noise(rng, 25).clip(0) * rng.uniform(0, 1.5)
            return signal * (1 - smooth * rng.uniform(0.9, 1) + piled * (1 - smooth))
        if rng.random() < 0.6:
            signal = signal * (1 + rim * body.brain * (scar - 1) * rng.random())
        if self.kind == "cavity":
            level = fluid * rng.uniform(0.9, 1.15) + rng.uniform(0, 0.05) * rng.random()
            inner = level + rng.uniform(0, 0.03) * body.noise(rng, body.voxel_mm)
            if rng.random() < 0.25:  # An infarct leaves strands.
                inner += np.maximum(1 - abs(body.noise(rng, 10)) / 0.2, 0) * rng.uniform(0, 0.3)
        else:
            texture = rng.uniform(0, 0.3) * body.noise(rng, rng.uniform(5, 20))
            inner = log_uniform(rng, fluid + 0.2, 2) * np.exp(texture)
            inner += rim * rng.choice((0, rng.uniform(-0.3, 1)))
        return signal + self.share * (inner - signal)


def damage_in(body: Body, rng: np.random.Generator) -> Damage | None:
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    brain, cavity = body.brain, body.cavity
    if not brain.any():
        return None
    site = np.transpose(drawn_voxels(rng, brain, 1))[0]
    radius = log_uniform(rng, *RADII_MM) * (0.7 if kind == "mass" else 1) / body.voxel_mm
    share = blob(rng, body.side, site, radius, rng.uniform(0, 0.3))
    if kind == "void":
        return Damage(kind, share)
    if rng.random() < 0.75:  # The falx stops most.
        right = body.materials[0][tuple(site)] >= RIGHT
        other = IS_BRAIN & ((np.arange(2 * RIGHT) >= RIGHT) != right)
        share *= np.clip(1 - 2.5 * body.spread(share_of(looked_up(other, body.materials)), 2), 0, 1)
    return Damage(
        kind, share * (cavity if kind == "mass" else np.minimum(cavity, 3 * body.spread(brain, 2)))
    )
