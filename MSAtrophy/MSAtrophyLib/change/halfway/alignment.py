"""Fine alignment of two scans of one contrast, treating both exactly alike.

Both are carried into a halfway space, and every step moves them by equal and opposite amounts.
Gauss-Newton minimises the robust difference b·exp(−g) − a·exp(g) + Σ c·∂²(a + b), where the
polynomial g takes up the change in gain and shading, and c that in sharpness along each axis.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.change.halfway.space import Halfway, Polynomials, Warp, term_count
from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.imaging.morphology import blurred, eroded
from QEntropyCommon.imaging.robust import spread_about_zero
from QEntropyCommon.imaging.splines import CURVATURES, SLOPES, VALUE, Spline
from QEntropyCommon.system.parallel import in_parallel

# Enough smoothing that interpolation favours no sub-voxel position.
SMOOTHING_MM = 1.0
HEAD_RADIUS_MM = 80.0
# Cauchy's weight, at this many robust standard deviations, mutes lesions and a dented scalp.
OUTLIER_SCALE = 3.0
# Slopes are renewed each round; the steps within a round reuse them.
MOST_ROUNDS, STEPS_PER_ROUND = 4, 2
# The fit ends once a step moves the points by less than this, as a root mean square.
SETTLED_MM, SETTLING_STRIDE = 0.004, 16
# Voxels this near the scan's edge or a blanked part are smoothed against it.
BORDER_VOXELS = 3
POINTS_PER_UNKNOWN = 4
# Misfits go together over about this distance, so only blocks of this size err independently.
BLOCK_MM = 40.0


def _generator(*entries: tuple[int, int, float]) -> np.ndarray:
    matrix = np.zeros((4, 4))
    for row, column, value in entries:
        matrix[row, column] = value
    return matrix


_SHIFTS = [_generator((axis, 3, HEAD_RADIUS_MM)) for axis in range(3)]
_TURNS = [_generator((a, b, 1), (b, a, -1)) for a, b in itertools.combinations(range(3), 2)]
SIMILARITY = np.array([*_SHIFTS, *_TURNS, np.diag([1.0, 1, 1, 0])])
AFFINE = np.array([*_SHIFTS, *(_generator((a, b, 1)) for a in range(3) for b in range(3))])


class Smoothed:
    """A scan ready to be read at any point."""

    def __init__(self, values: np.ndarray, seen: np.ndarray, to_world: np.ndarray) -> None:
        spacing_mm = np.linalg.norm(to_world[:3, :3], axis=0)[::-1]
        passes = (2 * (SMOOTHING_MM / spacing_mm) ** 2 + 0.6).astype(int)
        # Unlike linear interpolation, a quadratic B-spline blurs alike at every offset.
        self._spline = Spline(blurred(values, passes), 2)
        self._to_index = np.linalg.inv(to_world)
        self._trusted = eroded(np.pad(seen, 1), BORDER_VOXELS)[1:-1, 1:-1, 1:-1].view(np.uint8)

    def _index(self, to_scan: np.ndarray, points: np.ndarray) -> np.ndarray:
        matrix = (self._to_index @ to_scan)[2::-1]
        return np.asarray(matrix[:, :3] @ points.T + matrix[:, 3:])

    def holds(self, to_scan: np.ndarray, points: np.ndarray) -> np.ndarray:
        index = self._index(to_scan, points)
        return np.asarray(ndimage.map_coordinates(self._trusted, index, order=0) > 0)

    def at(self, to_scan: np.ndarray, points: np.ndarray, *, derivatives: bool) -> np.ndarray:
        """The values; then the slopes and the curvatures along the three halfway axes."""
        orders = VALUE + SLOPES + CURVATURES if derivatives else VALUE
        found = self._spline.at(self._index(to_scan, points), orders)
        if derivatives:
            steps = (self._to_index @ to_scan)[2::-1, :3].T
            found[1:4], found[4:] = steps @ found[1:4], steps**2 @ found[4:]
        return found


@dataclass(frozen=True)
class Lighting:
    """How the scans' intensities may differ. Among thin layers an offset would pass for blur."""

    gain_degree: int
    offset: bool = False


@dataclass(frozen=True)
class Fit:
    halfway: Halfway
    amounts: np.ndarray
    """Of each pattern."""
    covariance: np.ndarray
    """Of the generators' and then the patterns' amounts, from how the blocks disagree."""
    likeness: float
    """The correlation between the aligned scans over the points."""


def shared(scans: tuple[Smoothed, Smoothed], halfway: Halfway, points: np.ndarray) -> np.ndarray:
    """Those of the points that both scans show."""
    return points[np.logical_and(*map(Smoothed.holds, scans, halfway.to_scans, (points, points)))]


def refine(
    scans: tuple[Smoothed, Smoothed],
    halfway: Halfway,
    points: np.ndarray,
    generators: np.ndarray,
    patterns: np.ndarray,
    *,
    lighting: Lighting,
    expected_amount: float,
) -> Fit:
    """Improves `halfway` by the `generators`, and by displacements [pattern, axis, point].

    `expected_amount` is the standard deviation of the patterns' amounts before the scans are seen.
    """
    basis = Polynomials.over(points, lighting.gain_degree).at(points)
    motions = np.concatenate([[apply_matrix(one, points).T for one in generators], patterns])
    moving, bending = len(motions), slice(len(generators), len(motions))
    offset = basis[: int(lighting.offset)]
    amounts, added = np.zeros(len(patterns)), np.zeros(3 + len(offset))
    adding = slice(-len(added), None)
    blocks = np.unique(np.floor(points / BLOCK_MM) @ (1, 64, 4096), return_inverse=True)[1]

    def read(step: int) -> list[np.ndarray]:
        bend, renewed = np.tensordot(amounts, patterns, 1).T, step % STEPS_PER_ROUND == 0
        return in_parallel(
            lambda n: scans[n].at(
                halfway.to_scans[n], points + (n - 0.5) * bend, derivatives=renewed
            ),
            range(2),
        )

    for step in range(MOST_ROUNDS * STEPS_PER_ROUND):
        before, after = read(step)
        if step == 0:
            gain = np.full(len(points), np.sqrt(abs(after[0]).mean() / abs(before[0]).mean()))
        first, second = before * gain, after / gain
        if len(first) > 1:
            mean = (first + second) / 2
            by_motion = np.einsum("ap,map->mp", mean[1:4], motions)
            design = np.vstack([by_motion, -2 * basis * mean[0], mean[4:], offset])
        residual = second[0] - first[0] + added @ design[adding]
        spread = spread_about_zero(residual) + 1e-12
        weighted = design / (1 + (residual / (OUTLIER_SCALE * spread)) ** 2)
        normal, pull = weighted @ design.T, -(weighted @ residual)
        stiffness = (spread / expected_amount) ** 2
        normal[bending, bending] += stiffness * np.eye(len(patterns))
        pull[bending] -= stiffness * amounts
        inverse = np.linalg.pinv(normal, 1e-12, hermitian=True)
        update = inverse @ pull
        halfway = halfway.opened(np.tensordot(update[: len(generators)], generators, 1))
        amounts += update[bending]
        gain = gain * np.exp(np.clip(update[moving : adding.start] @ basis, -0.5, 0.5))
        added += update[adding]
        moved = np.tensordot(update[:moving], motions[..., ::SETTLING_STRIDE], 1)
        if step and np.square(moved).sum(axis=0).mean() < SETTLED_MM**2:
            break
    pulls = inverse[:moving] @ [np.bincount(blocks, row * residual) for row in weighted]
    likeness = float(np.corrcoef(first[0], second[0])[0, 1])
    return Fit(halfway, amounts, pulls @ pulls.T, likeness)


def warped_fit(
    scans: tuple[Smoothed, Smoothed],
    start: Halfway,
    points: np.ndarray,
    *,
    degree: int,
    lighting: Lighting,
    expected_mm: float,
) -> tuple[Fit, Warp] | None:
    """An affine alignment and a polynomial warp; None if too few points lie in both scans."""
    points, linear = shared(scans, start, points), term_count(1)
    if len(points) < POINTS_PER_UNKNOWN * (
        3 * term_count(degree) + term_count(lighting.gain_degree)
    ):
        return None
    polynomials = Polynomials.over(points, degree)
    shapes = polynomials.at(points)[linear:, None, None]
    patterns = (shapes * np.eye(3)[:, :, None]).reshape(-1, 3, len(points))
    fit = refine(
        scans, start, points, AFFINE, patterns, lighting=lighting, expected_amount=expected_mm
    )
    return fit, Warp(polynomials, np.vstack([np.zeros((linear, 3)), fit.amounts.reshape(-1, 3)]))
