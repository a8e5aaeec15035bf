"""Fine alignment of two scans of one contrast, treating both exactly alike.

Both are carried into a halfway space, and every step moves them by equal and opposite amounts.
Gauss-Newton minimises the robust difference b·exp(−g) − a·exp(g) + c·∇²(a + b), where the
polynomial g takes up the change in gain and shading, and c the change in sharpness.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
from scipy import linalg, ndimage

from QEntropyCommon.geometry import apply_matrix, index_to_world, voxels
from QEntropyCommon.imaging.robust import spread_about_zero
from QEntropyCommon.parallel import in_parallel

# Enough smoothing that interpolation favours no sub-voxel position.
SMOOTHING_MM = 1.0
GAIN_DEGREE = 3
HEAD_RADIUS_MM = 80.0
# Cauchy's weight, at this many robust standard deviations, mutes lesions and a dented scalp.
OUTLIER_SCALE = 3.0
# Slopes and weights are renewed each round; the steps within a round reuse them.
ROUNDS, STEPS_PER_ROUND = 3, 3
# The outermost voxels are smoothed against the border and are not to be trusted.
BORDER_MM = 2.5
FEWEST_POINTS = 1000


def _generator(*entries: tuple[int, int, float]) -> np.ndarray:
    matrix = np.zeros((4, 4))
    for row, column, value in entries:
        matrix[row, column] = value
    return matrix


_SHIFTS = [_generator((axis, 3, HEAD_RADIUS_MM)) for axis in range(3)]
_TURNS = [_generator((a, b, 1), (b, a, -1)) for a, b in itertools.combinations(range(3), 2)]
SIMILARITY = np.array([*_SHIFTS, *_TURNS, np.diag([1.0, 1, 1, 0])])
AFFINE = np.array([*_SHIFTS, *(_generator((a, b, 1)) for a in range(3) for b in range(3))])


@dataclass(frozen=True)
class Halfway:
    """The 4 × 4 maps from the halfway space, whose origin is mid-brain, to each scan's space."""

    to_scans: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(cls, first_to_second: np.ndarray, middles: np.ndarray) -> "Halfway":
        """From a rigid mapping, and the middle of the brain in each scan."""
        half_turn = linalg.sqrtm(first_to_second[:3, :3]).real
        to_first = np.eye(4)
        to_first[:3, :3] = np.linalg.inv(half_turn)
        to_first[:3, 3] = (
            middles[0] + apply_matrix(np.linalg.inv(first_to_second), middles[1])
        ) / 2
        return cls((to_first, first_to_second @ to_first))

    @property
    def first_to_second(self) -> np.ndarray:
        return self.to_scans[1] @ np.linalg.inv(self.to_scans[0])

    @property
    def log_volume_ratio(self) -> float:
        return float(np.log(np.linalg.det(self.first_to_second)))

    @property
    def stretch(self) -> np.ndarray:
        """The logarithmic strain from the first scan to the second, in the halfway axes."""
        first, second = (linalg.logm(m[:3, :3].T @ m[:3, :3]).real / 2 for m in self.to_scans)
        return np.asarray(second - first)

    def opened(self, step: np.ndarray) -> "Halfway":
        first, second = self.to_scans
        return Halfway((first @ linalg.expm(-step / 2), second @ linalg.expm(step / 2)))


class Smoothed:
    """A scan ready to be read at any point."""

    def __init__(self, scan: sitk.Image) -> None:
        smooth = sitk.SmoothingRecursiveGaussian(scan, SMOOTHING_MM)
        self._values, self._laplacian = voxels(smooth), voxels(sitk.Laplacian(smooth))
        self._to_index = np.linalg.inv(index_to_world(scan))
        self._border = np.maximum(BORDER_MM / np.array(scan.GetSpacing()), 1)
        self._last = np.array(scan.GetSize()) - 1

    def holds(self, to_scan: np.ndarray, points: np.ndarray) -> np.ndarray:
        index = apply_matrix(self._to_index @ to_scan, points)
        return np.asarray(
            ((index > self._border) & (index < self._last - self._border)).all(axis=1)
        )

    def at(self, to_scan: np.ndarray, points: np.ndarray, order: int = 2) -> np.ndarray:
        # Unlike linear interpolation, a quadratic B-spline blurs alike at every offset.
        index = apply_matrix(self._to_index @ to_scan, points).T[::-1]
        return ndimage.map_coordinates(
            self._values, index, float, order, "nearest", prefilter=False
        )

    def curvature(self, to_scan: np.ndarray, points: np.ndarray) -> np.ndarray:
        index = apply_matrix(self._to_index @ to_scan, points).T[::-1]
        return ndimage.map_coordinates(self._laplacian, index, float, 1, "nearest")

    def slopes(self, to_scan: np.ndarray, points: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [
                self.at(to_scan, points + h, 1) - self.at(to_scan, points - h, 1)
                for h in np.eye(3) / 2
            ]
        )


def polynomials(points: np.ndarray, degree: int) -> np.ndarray:
    """Every monomial up to `degree` at points of the halfway space, a column each."""
    x, y, z = (np.vander(axis / HEAD_RADIUS_MM, degree + 1, True).T for axis in points.T)
    powers = (p for p in itertools.product(range(degree + 1), repeat=3) if sum(p) <= degree)
    return np.array([x[a] * y[b] * z[c] for a, b, c in powers]).T


def robust_weights(residual: np.ndarray) -> np.ndarray:
    spread = spread_about_zero(residual)
    return 1 / (1 + (residual / (OUTLIER_SCALE * spread + 1e-12)) ** 2)


def solve_weighted(design: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = design.T * weights
    return np.linalg.lstsq(weighted @ design, weighted @ target, rcond=1e-12)[0]


@dataclass(frozen=True)
class Fit:
    halfway: Halfway
    likeness: float
    """The correlation between the aligned scans over the points."""


def refine(
    scans: tuple[Smoothed, Smoothed], start: Halfway, points: np.ndarray, generators: np.ndarray
) -> Fit | None:
    """Improves `start` on `points` of the halfway space; None if too few lie in both scans."""
    halfway, both = start, range(2)
    points = points[np.all([scans[n].holds(start.to_scans[n], points) for n in both], axis=0)]
    if len(points) < FEWEST_POINTS:
        return None
    basis = polynomials(points, GAIN_DEGREE)
    motions = [apply_matrix(generator, points) for generator in generators]

    def values(n: int) -> np.ndarray:
        return scans[n].at(halfway.to_scans[n], points)

    def slopes(n: int) -> np.ndarray:
        return scans[n].slopes(halfway.to_scans[n], points)

    first, second = in_parallel(values, both)
    gain = np.full(len(points), np.sqrt(abs(second).mean() / abs(first).mean()))
    blur = 0.0
    for step in range(ROUNDS * STEPS_PER_ROUND):
        if step % STEPS_PER_ROUND == 0:
            first_slope, second_slope = in_parallel(slopes, both)
            slope = (first_slope * gain[:, None] + second_slope / gain[:, None]) / 2
            by_motion = [np.einsum("ij,ij->i", slope, motion) for motion in motions]
            by_gain = -basis * (second / gain + first * gain)[:, None]
            bends = [scans[n].curvature(halfway.to_scans[n], points) for n in both]
            by_blur = bends[0] * gain + bends[1] / gain
            design = np.column_stack([*by_motion, by_gain, by_blur])
        residual = second / gain - first * gain + blur * by_blur
        update = solve_weighted(design, -residual, robust_weights(residual))
        halfway = halfway.opened(np.tensordot(update[: len(generators)], generators, 1))
        gain = gain * np.exp(np.clip(basis @ update[len(generators) : -1], -0.5, 0.5))
        blur += update[-1]
        first, second = in_parallel(values, both)
    return Fit(halfway, float(np.corrcoef(first * gain, second / gain)[0, 1]))
