import numpy as np
import pytest
from scipy import ndimage

from QEntropyCommon.imaging import morphology
from QEntropyCommon.imaging.fields import Field
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.levels import sampled, tissue_levels
from QEntropyCommon.imaging.noise import denoise, estimate_noise
from QEntropyCommon.imaging.shading import refined_shading, shading_of
from QEntropyCommon.imaging.splines import CURVATURES, SLOPES, VALUE, Spline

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


@pytest.mark.parametrize("size_mm", [0.16, 0.7, 2.0])
def test_regridding_keeps_a_ramp_in_place(size_mm):
    source = Grid((20, 20, 8), np.array([1.0, 1.0, 3.0]), np.array([5.0, 0, -2]))
    target = source.isotropic(size_mm)

    def ramp(grid):
        k, j, i = np.ix_(*map(grid.positions, range(3)))
        return k + 2 * j - i

    inner = (slice(round(2 / size_mm) + 2, -round(2 / size_mm) - 2),) * 3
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
    field = Field.fitted(log_gain, EVERYWHERE * 1.0, 3, EVERYWHERE.shape)
    assert field.at() == pytest.approx(log_gain, abs=1e-3)


@pytest.mark.parametrize("levels", [(30, 70, 100), (10, 55, 100)])
def test_a_t1s_bias_field_is_recovered_from_its_own_classes(levels):
    gain = np.exp(0.12 * K - 0.08 * J**2 + 0.05 * I * J).astype(np.float32)
    scan = noisy(blocks(levels) * gain, 1)
    found = refined_shading(scan, EVERYWHERE, ONE_MM, gain**0.8)
    assert np.log(found / gain).std() < 0.003


@pytest.mark.parametrize("levels", [(30, 70, 100), (280, 140, 100)])
def test_any_shading_in_any_contrast_is_recovered_from_known_tissues_despite_outliers(levels):
    clean, gain = blocks(levels), np.exp(0.8 * K - 0.9 * J**2 + 0.3 * I**4)
    scan = noisy(clean, 0.5) * gain
    scan[20:26, 20:26, 20:26] *= 2
    found = shading_of(scan, [clean == level for level in levels[1:]], ONE_MM)
    assert np.log(found / gain)[:-1, :-1, :-1].std() < 0.003


def test_an_empty_masks_box_is_the_whole_array_and_margins_stop_at_the_edge():
    mask = np.zeros((5, 6, 7), bool)
    assert morphology.bounding_box(mask) == np.s_[0:5, 0:6, 0:7]
    mask[1, 4, 2:4] = True
    assert morphology.bounding_box(mask, np.array([2, 2, 1])) == np.s_[0:4, 2:6, 1:5]


@pytest.mark.parametrize("start", [None, (-1e9, -1e8), (95, 99), (1e8, 1e9)])
def test_tissue_levels_do_not_depend_on_the_start(start):
    samples = sampled(noisy(blocks([30, 70, 100]), 1), EVERYWHERE, ONE_MM)
    assert tissue_levels(samples, start) == pytest.approx([30, 70, 100], abs=1)


@pytest.mark.parametrize("degree", [2, 3])
def test_a_spline_and_its_derivatives_are_scipys(degree):
    rng = np.random.default_rng(degree)
    values, index = rng.random((9, 11, 10)), rng.uniform(0.01, 7.99, (3, 40_000))

    def scipys(places):
        return ndimage.map_coordinates(
            values, places, order=degree, mode="nearest", prefilter=False
        )

    found = Spline(values, degree).at(index, VALUE + SLOPES + CURVATURES)
    assert np.abs(found[0] - scipys(index)).max() < 1e-5
    for axis, step in enumerate(1e-4 * np.eye(3)[:, :, None]):
        ahead, behind = scipys(index + step), scipys(index - step)
        assert np.abs(found[1 + axis] - (ahead - behind) / 2e-4).max() < 1e-3
        assert np.median(abs(found[4 + axis] - (ahead + behind - 2 * scipys(index)) / 1e-8)) < 1e-4


@pytest.mark.parametrize("shape", [(9, 10, 11), (1, 2, 3)])
def test_a_spline_through_values_has_them_at_the_voxels(shape):
    values = np.random.default_rng(0).random(shape, np.float32)
    given = values.copy()
    found = Spline.through(given).at(np.indices(shape).reshape(3, -1))[0]
    assert found == pytest.approx(values.ravel(), abs=1e-5)
    assert np.array_equal(given, values)


@pytest.mark.parametrize("seed", range(8))
def test_regridding_onto_a_small_grid_anywhere_is_plain_interpolation(seed):
    rng = np.random.default_rng(seed)
    values, source = rng.random((9, 10, 11), np.float32), Grid((9, 10, 11), 2 * ONE_MM, 0 * ONE_MM)
    target = Grid((3, 4, 5), ONE_MM, rng.integers(-40, 120, 3) / 4)
    index = np.meshgrid(*(target.positions(axis) / 2 for axis in range(3)), indexing="ij")
    expected = ndimage.map_coordinates(values, index, order=1, mode="nearest")
    assert regrid(values, source, target) == pytest.approx(expected, abs=1e-5)
