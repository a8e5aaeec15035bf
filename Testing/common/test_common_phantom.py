import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon import pictures
from QEntropyCommon.geometry import like, resampled, voxel_volume_ml, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.tissues import CENTRAL_CSF, GM, LESION, WM

CLEAN = {"noise_percent": 0, "bias_percent": 0}


@pytest.fixture(scope="module")
def head():
    return Phantom()


@pytest.fixture(scope="module")
def t1(head):
    return head.scan("T1", 2, **CLEAN)


def test_counted_labels_agree_with_the_stated_volumes(head, t1):
    labels = voxels(head.labels(t1, pose((5, 3, 7))))
    counted = np.bincount(labels.ravel()) * voxel_volume_ml(t1)
    assert counted[1:].sum() == pytest.approx(head.volumes_ml["intracranial"], rel=0.005)
    assert counted[[GM, WM, LESION]].sum() == pytest.approx(head.volumes_ml["brain"], rel=0.01)
    assert counted[CENTRAL_CSF] == pytest.approx(head.volumes_ml["central_csf"], rel=0.05)


def test_a_loss_shrinks_the_brain_inside_an_unchanged_skull(head):
    before, after = head.volumes_ml, head.with_loss(2).volumes_ml
    assert after["brain"] / before["brain"] == pytest.approx(0.98, abs=1e-4)
    assert after["intracranial"] == pytest.approx(before["intracranial"])
    assert after["central_csf"] > before["central_csf"]


def test_a_posed_scan_shows_the_anatomy_at_the_pose(head, t1):
    turn = pose((8, -5, 10), (4, -6, 3))
    posed, expected = (
        voxels(head.scan("T1", 2, pose=turn, **CLEAN)),
        voxels(resampled(t1, t1, turn)),
    )
    assert np.corrcoef(posed[20:].ravel(), expected[20:].ravel())[0, 1] > 0.97


@pytest.mark.parametrize("storage", ["LPS", "RAS", "RIP", "ASL"])
def test_pictures_show_the_patients_left_on_the_side_marked_left(storage):
    grid = sitk.Image([20, 20, 20], sitk.sitkFloat32)
    k, _, i = np.indices((20, 20, 20), np.float32)
    left, up = (sitk.DICOMOrient(like(ramp + 1, grid), storage) for ramp in (i, k))
    (axial,), (coronal,), _ = pictures.planes_through(left, [0.5])
    assert axial.edge_marks == coronal.edge_marks == "RL"
    assert pictures.cut(left, axial)[150, 220] > pictures.cut(left, axial)[150, 80]
    assert pictures.cut(up, coronal)[80, 150] > pictures.cut(up, coronal)[220, 150]
