import numpy as np
import pytest
from scipy import ndimage, stats

from benchmarks.registration_experiments import half_circle_areas
from TsallisRegistrationLib.default.objective import Objective
from TsallisRegistrationLib.default.parzen import ParzenMeasure
from TsallisRegistrationLib.images.resampling import regridded
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.measures import similarity
from TsallisRegistrationLib.settings import MEASURES
from TsallisRegistrationLib.transforms.rigid import mapped, motion

COUNTS = np.random.default_rng(0).integers(0, 9, (6, 5)) + 20 * np.eye(6, 5, dtype=int)
OBLIQUE = motion(np.array([3.0, -2, 1, 20, -10, 30])) @ np.diag([2.0, -1.5, 3, 1])


def entropies(q):
    p = COUNTS / COUNTS.sum()
    parts = p.sum(axis=1), p.sum(axis=0), p.ravel()
    return [stats.entropy(x) if q == 1 else (1 - (x**q).sum()) / (q - 1) for x in parts]


@pytest.mark.parametrize("q", [0.3, 0.9, 1, 1.1, 2])
def test_each_measure_follows_its_formula_and_only_tsallis_ones_use_q(q):
    (a, b, ab), (sa, sb, sab) = entropies(1), entropies(q)
    bins = np.repeat(np.indices(COUNTS.shape).reshape(2, -1), COUNTS.ravel(), axis=1)
    wanted = {
        "MI": a + b - ab,
        "NMI": (a + b) / ab,
        "ECC": 2 * (a + b - ab) / (a + b),
        "NCC": np.corrcoef(bins)[0, 1],
        "MIT": sa + sb - sab,
        "NMIT": (sa + sb) / sab,
    }
    assert {name: similarity(COUNTS, name, q)[0] for name in MEASURES} == pytest.approx(wanted)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("counts", [np.zeros((3, 3)), np.diag([0, 7, 0])])
def test_a_histogram_without_spread_scores_below_a_perfect_match(measure, counts):
    value, slopes = similarity(counts, measure)
    assert value < similarity(np.eye(3), measure)[0]
    assert np.isfinite(slopes).all()


@pytest.fixture(scope="module")
def blobs():
    values = ndimage.gaussian_filter(np.random.default_rng(1).random((30, 34, 26)), 2.5)
    return Volume(((values - values.min()) / np.ptp(values)).astype(np.float32), OBLIQUE)


@pytest.mark.parametrize("q", [0.8, 1, 1.2])
@pytest.mark.parametrize("measure", MEASURES)
def test_the_gradient_agrees_with_finite_differences(blobs, measure, q):
    indices = np.random.default_rng(2).uniform(0, blobs.last_index, (3, 20_000))
    points = mapped(OBLIQUE, indices).astype(np.float32)
    parzen = ParzenMeasure(blobs.at(points) ** 2, 16, measure, q)
    objective = Objective(points, blobs, motion(np.array([1.0, 0, 1, 0, 2, 0])), parzen)
    step = np.array([0.5, -1, 0.3, 4, -3, 2])
    differences = [
        (objective.value(step + nudge) - objective.value(step - nudge)) / 0.02
        for nudge in np.eye(6) * 0.01
    ]
    gradient = objective.value_and_gradient(step)[1]
    assert gradient == pytest.approx(differences, abs=0.003 * np.abs(differences).max())


def test_interpolation_matches_scipy_inside_and_beyond_the_edge(blobs):
    indices = np.random.default_rng(3).uniform(-3, 36, (3, 500)).astype(np.float32)
    wanted = ndimage.map_coordinates(blobs.values, indices, order=1, mode="nearest")
    assert blobs.interpolate(indices) == pytest.approx(wanted, abs=1e-6)


def test_regridding_is_a_gaussian_blur_read_at_the_same_places_in_the_world(blobs):
    result = regridded(blobs, 2.6, 3.0)
    sigmas = 3.0 / blobs.spacing_mm
    blurred = ndimage.gaussian_filter(blobs.values, sigmas, mode="nearest", truncate=3)
    indices = np.indices(result.values.shape, float).reshape(3, -1)
    there = mapped(blobs.to_index @ result.to_world, indices)
    wanted = ndimage.map_coordinates(blurred, there, order=1, mode="nearest")
    assert result.spacing_mm == pytest.approx(2.6)
    assert result.values.ravel() == pytest.approx(wanted, abs=1e-3)


def test_the_half_circle_model_matches_a_drawing():
    y, x = np.mgrid[-0.5:0.5:500j, -1:1:1000j]
    disc, turn = np.hypot(x, y) < 0.5, np.radians(25)
    halves = disc & (y > 0), disc & (y * np.cos(turn) > x * np.sin(turn))
    drawn = np.bincount((2 * halves[0] + halves[1]).ravel()).reshape(2, 2) * 2 / x.size
    assert half_circle_areas(25, 2) == pytest.approx(drawn, rel=0.01)
