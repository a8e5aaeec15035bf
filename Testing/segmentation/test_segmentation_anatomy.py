"""The anatomy of generated heads that the network was not trained on."""

import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropySegmentationLib.pipeline import segment


def overlap(result, truth, numbers):
    found = np.isin(result.anatomy.numbers(result.box.grid), numbers)
    wanted = np.isin(result.box.take_labels(truth), numbers)
    return 2 * (found & wanted).sum() / (found.sum() + wanted.sum())


@pytest.mark.parametrize("degrees", [(0, 0, 0), (25, -12, 15)])
def test_structures_are_found_on_their_own_sides_however_the_head_is_tilted(person, degrees):
    scan = person.scan("T1", 2.0, pose=pose(degrees))
    result, truth = segment(scan), person.regions(scan, pose(degrees))
    for numbers in ([10], [49], [12], [51], [4], [43], [2], [41], [7, 8], [46, 47], [16]):
        assert overlap(result, truth, numbers) > 0.75, numbers
    assert result.warnings == ()


@pytest.mark.parametrize("csf_level", [28, 12])
def test_the_cavity_stays_put_while_the_brain_shrinks_inside_it(csf_level):
    """At 12, CSF is as dark as bone, as in an MPRAGE."""
    found, true = [], []
    for recession_mm in (0, 1):
        head = Phantom(seed=4, lesion_count=0, recession_mm=recession_mm)
        scan = head.scan("T1", 2.0, bias_percent=0)
        values = np.interp(voxels(scan), (0, 11, 28, 70, 200), (0, 11, csf_level, 70, 200))
        found.append(segment(like(values.astype(np.float32), scan)).volumes_ml)
        true.append(head.volumes_ml)
    lost_ml = true[0]["brain"] - true[1]["brain"]
    assert lost_ml > 0.1 * true[0]["brain"]
    assert abs(found[0]["intracranial"] - found[1]["intracranial"]) < 0.12 * lost_ml


def test_the_bright_centre_of_a_strong_magnet_is_removed_without_a_warning(head_t1, segmented):
    mm = (np.indices(head_t1.GetSize()[::-1]).T - (49, 58, 45)).T * 2
    gain = 0.45 + 0.9 * np.exp(-(mm**2).sum(axis=0) / (2 * 50**2))
    result = segment(like((voxels(head_t1) * gain).astype(np.float32), head_t1))
    assert result.volumes_ml["brain"] == pytest.approx(segmented.volumes_ml["brain"], rel=0.01)
    assert result.volumes_ml["gm"] == pytest.approx(segmented.volumes_ml["gm"], rel=0.03)
    assert result.warnings == ()


@pytest.mark.parametrize(
    "turn",
    [lambda v: v.transpose(2, 0, 1), lambda v: v[::-1], lambda v: v[:, ::-1]],
    ids=["sagittal as axial", "upside down", "back to front"],
)
def test_wrong_axes_are_pointed_out_and_the_volumes_stay_right(head_t1, segmented, turn):
    scan = sitk.GetImageFromArray(turn(voxels(head_t1)))
    scan.SetSpacing(head_t1.GetSpacing())
    result = segment(scan)
    assert [notice.code for notice in result.warnings] == ["axes_disagree"]
    assert result.volumes_ml == pytest.approx(segmented.volumes_ml, rel=0.03)
    assert (voxels(result.labels) == turn(voxels(segmented.labels))).mean() > 0.99
