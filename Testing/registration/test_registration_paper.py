import numpy as np
import pytest
from scipy import ndimage

from QEntropyCommon.geometry import matrix_of
from registration.scenes import TRUTH, error_mm
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.paper.histogram import JointHistogram
from TsallisRegistrationLib.paper.method import STRIDES_MM
from TsallisRegistrationLib.paper.pyramid import matched_resolution_mm, pyramid
from TsallisRegistrationLib.pipeline import register
from TsallisRegistrationLib.settings import RegistrationSettings
from TsallisRegistrationLib.transforms.rigid import mapped, motion


def test_hill_climbing_goes_up_through_the_published_levels_to_the_pose(t1, posed):
    result = register(t1, posed("CT"), RegistrationSettings(method="paper"))
    assert error_mm(result) < 0.7
    assert not result.warnings
    assert list(dict.fromkeys(step.level_mm for step in result.history)) == [6, 3, 1.5]
    for level_mm in (6, 3, 1.5):
        values = [step.value for step in result.history if step.level_mm == level_mm]
        assert values == sorted(values)
    assert (STRIDES_MM[0][0], STRIDES_MM[-1][-1]) == (6, 1.5 / 256)


@pytest.fixture(scope="module")
def levels(t1, posed):
    volumes = Volume.viewing(t1), Volume.viewing(posed("T2"))
    return [pyramid(volume, volume.spacing_mm, volume.spacing_mm)[1] for volume in volumes]


def test_the_joint_histogram_counts_trilinear_values_over_the_overlap(levels):
    fixed, moving = levels
    pose = matrix_of(TRUTH)
    indices = np.indices(fixed.values.shape, float).reshape(3, -1)
    there = mapped(moving.to_index @ pose @ fixed.to_world, indices)
    values = ndimage.map_coordinates(moving.values, there, order=1, cval=np.nan)
    pairs = np.clip([fixed.values.ravel(), values], 0, 63.5)[:, ~np.isnan(values)]
    wanted = np.histogram2d(*pairs, bins=np.arange(65))[0]
    counts = JointHistogram(fixed, moving, pose, fixed.centre_mm).counts(np.zeros(6))
    assert np.abs(counts - wanted).sum() < 1e-3 * wanted.sum()


@pytest.mark.parametrize("masked", [False, True])
def test_skipping_voxels_that_cannot_change_bin_changes_no_count(levels, masked):
    fixed, moving = levels
    if masked:
        hole = np.indices(moving.values.shape)[1] % 20 < 4
        moving = Volume(np.where(hole, np.float32(np.nan), moving.values), moving.to_world)
    quick, plain = (JointHistogram(fixed, moving, matrix_of(TRUTH), np.zeros(3)) for _ in range(2))
    random, step_mm = np.random.default_rng(0), np.zeros(6)
    for stride_mm in np.repeat(1.5 / 2 ** np.arange(1, 9), 4):
        quick.expect(step_mm, stride_mm)
        step_mm = step_mm + stride_mm * random.choice([-1, 1]) * random.choice(np.eye(6))
        assert np.array_equal(quick.counts(step_mm), plain.counts(step_mm))


def test_the_sharper_scan_takes_the_other_s_resolution_along_its_own_axes():
    volume = Volume(np.zeros((4, 4, 4)), np.eye(4))
    quarter_turn = motion(np.array([0, 0, 0, 0, 0, 140.0]))
    fine, thick = np.array([1.0, 1, 2]), np.array([8.0, 1, 1])
    assert matched_resolution_mm(volume, fine, volume, thick, quarter_turn) == pytest.approx(
        [1, 8, 2]
    )


def test_a_plane_is_blurred_to_the_wanted_width():
    values = np.zeros((61, 8, 8), np.float32)
    values[30] = 1
    level = pyramid(Volume(values, np.eye(4)), np.ones(3), np.full(3, 8.0))[-1]
    profile = level.values[:, 0, 0]
    offsets_mm = 1.5 * np.arange(len(profile)) - 30
    fwhm_mm = 2.355 * np.sqrt(np.average(offsets_mm**2, weights=profile))
    assert fwhm_mm == pytest.approx(8, rel=0.03)
