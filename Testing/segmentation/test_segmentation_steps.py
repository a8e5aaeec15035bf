import numpy as np
import pytest
from scipy import ndimage

from QEntropySegmentationLib import morphology
from QEntropySegmentationLib.bias import estimate_bias, fit_field
from QEntropySegmentationLib.fractions import tissue_fractions
from QEntropySegmentationLib.levels import sampled, tissue_levels
from QEntropySegmentationLib.noise import denoise, estimate_noise
from QEntropySegmentationLib.snake import snake_mask
from QEntropySegmentationLib.volume import Grid, regrid

ONE_MM = np.ones(3)
EVERYWHERE = np.ones((48, 48, 48), bool)
K, J, I = np.meshgrid(*[np.linspace(-1, 1, 48)] * 3, indexing="ij")  # noqa: E741


def blocks(levels):
    k, j, i = np.indices(EVERYWHERE.shape) // 8
    return np.float32(levels)[(k + j + i) % 3]


def noisy(values, deviation):
    return values + deviation * np.random.default_rng(0).standard_normal(values.shape, np.float32)


@pytest.mark.parametrize("reach", [0, 1, 2])
def test_the_neighbour_maximum_is_scipys(reach):
    values = np.random.default_rng(reach).random((7, 8, 9))
    footprint = ndimage.generate_binary_structure(3, reach + 1)
    expected = ndimage.maximum_filter(values, footprint=footprint, mode="nearest")
    assert np.array_equal(morphology.neighbour_maximum(values, reach), expected)


def test_the_binomial_blur_is_scipys():
    expected = values = np.random.default_rng(0).random((5, 6, 7))
    for axis in range(3):
        expected = ndimage.convolve1d(expected, [0.25, 0.5, 0.25], axis, mode="nearest")
    assert morphology.blurred(values) == pytest.approx(expected, abs=1e-6)


def test_a_dilated_point_is_nearly_a_ball():
    point = np.zeros((31, 31, 31), bool)
    point[15, 15, 15] = True
    distance, ball = ndimage.distance_transform_edt(~point), morphology.dilated(point, 10)
    assert ball[distance <= 9.5].all()
    assert not ball[distance > 12].any()


def test_growing_downhill_stops_at_the_bottom_of_a_valley():
    heights = np.uint8([[[90, 80, 60, 30, 70, 90]]])
    grown = morphology.downhill(np.arange(6)[None, None] == 0, heights, heights > 0, 6, 5)
    assert grown.ravel().tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize("size_mm", [0.7, 2.0])
def test_regridding_keeps_a_ramp_in_place(size_mm):
    source = Grid((20, 20, 8), np.array([1.0, 1.0, 3.0]), np.array([5.0, 0, -2]))
    target = source.isotropic(size_mm)

    def ramp(grid):
        k, j, i = np.ix_(*map(grid.positions, range(3)))
        return k + 2 * j - i

    inner = (slice(3, -3),) * 3
    found = regrid(ramp(source), source, target)
    assert found[inner] == pytest.approx(ramp(target)[inner], abs=0.01)


@pytest.mark.parametrize("deviation", [1.0, 8.0])
def test_noise_is_measured_in_spite_of_edges(deviation):
    values = noisy(blocks([30, 70, 100]), deviation)
    assert estimate_noise(values, EVERYWHERE, ONE_MM) == pytest.approx(deviation, rel=0.25)


def test_denoising_halves_the_error_edges_included():
    clean = blocks([30, 70, 100])
    assert (denoise(noisy(clean, 4), 4, ONE_MM) - clean).std() < 2


def test_denoising_does_not_mix_thick_slices():
    slices = np.float32(np.arange(48) % 2)[:, None, None] * EVERYWHERE
    assert np.array_equal(denoise(slices, 4, np.array([5.0, 1, 1])), slices)


def test_a_polynomial_field_is_fitted_exactly():
    log_gain = 0.2 * K - 0.1 * J * I + 0.15 * I**3
    assert np.log(fit_field(log_gain, EVERYWHERE * 1.0)) == pytest.approx(log_gain, abs=1e-3)


@pytest.mark.parametrize("levels", [(30, 70, 100), (100, 140, 280)])
def test_the_bias_field_is_recovered_in_any_contrast(levels):
    gain = np.exp(0.12 * K - 0.08 * J**2 + 0.05 * I * J).astype(np.float32)
    found = estimate_bias(noisy(blocks(levels) * gain, 1), EVERYWHERE, ONE_MM)
    assert np.log(found / gain).std() < 0.003


@pytest.mark.parametrize("start", [None, (-1e9, -1e8), (95, 99), (1e8, 1e9)])
def test_tissue_levels_do_not_depend_on_the_start(start):
    samples = sampled(noisy(blocks([30, 70, 100]), 1), EVERYWHERE, ONE_MM)
    assert tissue_levels(samples, start) == pytest.approx([30, 70, 100], abs=1)


@pytest.mark.parametrize(
    ("value", "shares"),
    [(10, (1, 0, 0)), (40, (0.75, 0.25, 0)), (76, (0, 0.8, 0.2)), (300, (0, 0, 1))],
)
def test_fractions_are_linear_between_the_levels(value, shares):
    values = np.full((3, 3, 3), value, np.float32)
    found = tissue_fractions(values, np.array([30, 70, 100]), 0, np.ones_like(values), 1)
    assert found[:, 1, 1, 1] == pytest.approx(shares, abs=1e-6)


def test_the_prior_keeps_noise_in_white_matter_from_counting_as_grey():
    values, levels = noisy(np.full((20, 20, 20), 100, np.float32), 3), np.array([30, 70, 100])
    without, with_prior = (tissue_fractions(values, levels, s, values > 0, 1)[1] for s in (0, 3))
    assert with_prior.mean() < without.mean() / 2


def test_a_snake_settles_on_an_ellipse_and_bridges_a_narrow_cleft():
    down, across = np.indices((120, 120)) - 60
    ellipse = (down / 50) ** 2 + (across / 35) ** 2 < 1
    cleft = ellipse & (across == 0) & (down > 20)
    pressure = np.where(np.stack([ellipse & ~cleft, ellipse & False]), 1.0, -1.0)
    found, empty = snake_mask(pressure, ONE_MM)
    assert (found != ellipse).sum() < 0.02 * ellipse.sum()
    assert found[cleft].mean() > 0.9
    assert not empty.any()
