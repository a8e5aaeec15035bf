"""Makes two aligned T1s agree wherever the anatomy cannot have changed.

What differs between visits besides anatomy is taken to be a smooth gain, the sharpness along
each axis, and the levels of CSF and grey matter beside white. All are read away from the brain's
edge, so that atrophy is not matched away. Intensities are in units of white matter's.
"""

from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.boundary.averaging import LocalAverage
from MSAtrophyLib.change.boundary.samples import Samples
from MSAtrophyLib.change.boundary.sharpness import Sharpness
from QEntropyCommon.imaging.fields import Field
from QEntropyCommon.imaging.morphology import blurred
from QEntropyCommon.system.parallel import in_parallel

# Real rescans differ in shading on this scale, finer than a polynomial can follow.
GAIN_SIGMA_MM, GAIN_DEGREE = 6.0, 3
FEWEST_CSF_VOXELS = 50
# Cubic interpolation leaves this share of the noise's variance.
NOISE_LEFT = 0.67
# From the darker tissue (0) to the brighter (1). Every edge crosses this, and neither enters it.
WINDOW = (0.1, 0.9)
# An edge lies in this middle share of the step between two tissues.
EDGE_WIDTH = 0.6
# Making up for more than half of a shift would mostly magnify noise.
LEAST_RESPONSE = 0.5


@dataclass(frozen=True)
class Matched:
    scans: tuple[np.ndarray, np.ndarray]
    smooth: np.ndarray
    """Their mean, lightly smoothed."""
    noise_gap: float
    """The second scan's noise variance less the first's."""
    blur_mm2: np.ndarray
    """Along each axis, the variance of the second scan's point spread less the first's."""
    level_gaps: np.ndarray
    """The second scan's levels of CSF and grey matter less the first's."""
    responses: tuple[float, float]
    """The share of an even shift of the outer, and of the white matter's, edge that is left."""

    @property
    def blur_gap_mm2(self) -> float:
        return float(abs(self.blur_mm2).max())

    @property
    def contrast_gap(self) -> float:
        return float(np.hypot(*self.level_gaps))


def match(
    first: np.ndarray,
    second: np.ndarray,
    inside: np.ndarray,
    levels: tuple[float, float],
    spacing_mm: float,
) -> Matched:
    """`inside` is where both scans show only brain and CSF; `levels` are CSF's and GM's."""
    csf, gm = levels
    smooth, smooth_gap = in_parallel(blurred, ((first + second) / 2, second - first))
    samples = Samples.of(smooth, smooth_gap, inside, levels)
    grey, white, in_fluid = samples.grey, samples.white, samples.fluid_sites

    lit = samples.flatness * smooth
    weights = lit * smooth
    half_gain = _half_gain(smooth_gap, smooth, weights)
    first, second = first * half_gain, second / half_gain
    mean = (first + second) / 2

    local = LocalAverage(weights, GAIN_SIGMA_MM / spacing_mm)

    def without_gain(difference: np.ndarray) -> np.ndarray:
        return difference - smooth * local.of(lit * difference)

    by_csf = np.clip((gm - smooth) / np.float32(gm - csf), 0, 1)
    by_gm = np.minimum(1 - by_csf, np.clip((1 - smooth) / np.float32(1 - gm), 0, 1))
    difference, *shapes = in_parallel(without_gain, (second - first, by_csf, by_gm))

    # The scans weighted by their precision: noise in that mix is independent of their difference.
    spread = white.covariance(difference, difference) + 1e-12
    lean = np.float32(np.clip(white.covariance(mean, difference) / spread, -0.5, 0.5))
    between = np.flatnonzero((samples.flatness > 0) & (smooth > gm) & (smooth < 1))
    sharpness = Sharpness(mean, smooth - lean * blurred(difference), between)
    blur = sharpness.remove_gap(difference)

    def noise_gap() -> float:
        """Anatomy is common to both, so only unequal noise correlates their mean and difference."""
        return 2 * white.covariance(mean, difference)

    # In a magnitude image, noise also raises the darkest tissue.
    floor = np.float32(noise_gap() / NOISE_LEFT)
    difference -= floor / (2 * np.sqrt(np.square(smooth) + abs(floor) / 4 + np.float32(1e-6)))
    # A blur dims the white matter's narrow blades, and so passed partly for a change of gain.
    difference = without_gain(difference)
    blur += sharpness.remove_gap(difference)
    difference = without_gain(difference)

    def level_gaps(values: np.ndarray) -> list[float]:
        on_fluid = values.take(in_fluid).mean() if len(in_fluid) >= FEWEST_CSF_VOXELS else 0
        return [on_fluid, grey.mean(values) - gm * white.mean(values)]

    effects = np.transpose([level_gaps(shape) for shape in shapes])

    def level_out(values: np.ndarray) -> np.ndarray:
        amounts = np.linalg.lstsq(effects, level_gaps(values), rcond=None)[0]
        for amount, shape in zip(amounts, shapes, strict=True):
            values -= np.float32(amount) * shape
        return amounts

    def response(edge: tuple[float, float]) -> float:
        """A thin cortex is nowhere pure, so matching its level takes some of a shift with it."""
        across = (mean - edge[0]) / np.float32(edge[1] - edge[0])
        shifted = blurred(np.clip(1 - abs(2 * across - 1) / EDGE_WIDTH, 0, 1))
        left = without_gain(shifted)
        level_out(left)
        counted = inside & (across > WINDOW[0]) & (across < WINDOW[1])
        share = (left * counted).sum(dtype=float) / max((shifted * counted).sum(dtype=float), 1)
        return float(np.clip(share, LEAST_RESPONSE, 1))

    amounts = level_out(difference)
    outer, inner = in_parallel(response, ((csf, gm), (gm, 1.0)))

    return Matched(
        (mean - difference / 2, mean + difference / 2),
        smooth,
        noise_gap(),
        2 * blur * spacing_mm**2,
        amounts,
        (outer, inner),
    )


def _half_gain(gap: np.ndarray, smooth: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The root of the second scan's gain over the first's, as a polynomial."""
    every = (slice(None, None, 2),) * 3
    ratio = np.clip(gap[every] / np.maximum(smooth[every], 0.1), -0.3, 0.3)
    field = Field.fitted(ratio / 2, weights[every], GAIN_DEGREE, gap.shape, every)
    usual = field.at(every)[weights[every] > 0]
    return np.exp(np.clip(field.at(), usual.min(), usual.max()))
