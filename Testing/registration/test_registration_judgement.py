import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import pose
from QEntropyCommon.reading import read_scan
from registration.scenes import codes, error_mm, relocated
from TsallisRegistrationLib.pipeline import register
from TsallisRegistrationLib.settings import RegistrationSettings


def test_noise_is_unrelated(t1):
    noise = like(np.random.default_rng(0).random(voxels(t1).shape, np.float32), t1)
    assert "unrelated_scans" in codes(register(t1, noise))


def test_scans_of_different_parts_of_the_head_are_doubted(t1, posed):
    found = codes(register(t1[:, :, :20], posed("T2")[:, :, 38:]))
    assert found & {"edges_disagree", "flat_peak", "low_overlap"}


def test_a_small_overlap_is_reported_even_when_the_pose_is_right(t1):
    settings = RegistrationSettings(method="paper")
    result = register(t1[:, :, :32], t1[:, :, 26:], settings, initial=sitk.Transform())
    assert error_mm(result, sitk.Transform()) < 0.5
    assert "low_overlap" in codes(result)


def test_a_ball_has_no_one_alignment(t1):
    k, j, i = np.indices(voxels(t1).shape)
    radius_mm = np.sqrt((3 * k - 90) ** 2 + (2 * j - 110) ** 2 + (2 * i - 90) ** 2)
    ball = like(np.clip(70 - radius_mm, 0, 30).astype(np.float32), t1)
    assert {"flat_peak", "ambiguous_alignment"} <= codes(register(ball, ball))


def test_mislabelled_axes_are_put_right_and_reported(t1, posed):
    moving, truth = relocated(posed("T2"), pose((90, 0, 0)))
    result = register(t1, moving)
    assert error_mm(result, truth) < 0.3
    assert codes(result) == {"large_rotation"}


def test_the_paper_s_method_says_when_it_is_lost(t1, posed):
    moving, truth = relocated(posed("T2"), pose((180, 0, 0)))
    result = register(t1, moving, RegistrationSettings(method="paper"))
    assert error_mm(result, truth) > 20
    assert "edges_disagree" in codes(result)


@pytest.mark.parametrize(
    ("moving", "wanted"), [("rire/mr_T2", set()), ("heads/ixi_2mm/T1", {"edges_disagree"})]
)
def test_two_real_people_are_told_from_one(shared_data, moving, wanted):
    scans = (read_scan(shared_data / f"{name}.nii.gz").image for name in ("rire/mr_T1", moving))
    assert codes(register(*scans)) - {"flat_peak", "ambiguous_alignment"} == wanted
