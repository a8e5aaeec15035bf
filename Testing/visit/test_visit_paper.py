import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.paper.checks import second_opinion
from MSAtrophyLib.visit.paper.lesions import find_lesions
from MSAtrophyLib.visit.paper.quantiser import online_means, principal_axes, quantise
from MSAtrophyLib.visit.paper.slices import FineGrid
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.geometry import voxels
from QEntropyCommon.tissues import CENTRAL_CSF, LESION, WM


def slabs(levels, noise, seed=0):
    truth = np.repeat(np.arange(len(levels)), 12)[:, None, None] * np.ones((1, 24, 24), int)
    values = np.take(levels, truth) + np.random.default_rng(seed).normal(0, noise, truth.shape)
    return values.astype(np.float32), truth + 1


def test_the_online_pass_moves_the_nearest_mean_or_opens_a_class():
    features = np.array([[0.0], [2], [10], [12], [100], [1]])
    assert online_means(features, 5, 3).ravel().tolist() == [1, 11, 100]
    assert online_means(features, 5, 2).ravel() == pytest.approx([1, 122 / 3])
    assert online_means(features, 500, 3).ravel() == pytest.approx([125 / 6])


@pytest.mark.parametrize(("sds", "kept"), [((10, 1, 1), 1), ((10, 5, 1), 2), ((10, 9, 8), 3)])
def test_pca_keeps_95_percent_of_the_variance(sds, kept):
    axes, first_sd = principal_axes(np.random.default_rng(0).normal(size=(20000, 3)) * sds)
    assert axes.shape == (3, kept)
    assert first_sd == pytest.approx(10, rel=0.02)


def test_neighbours_classify_voxels_that_their_own_intensity_would_not():
    values, truth = slabs([200, 0, 100], noise=28)
    classes = quantise(values, np.ones(values.shape, bool), 3)
    wanted = np.array([0, 3, 1, 2])[truth]
    interior = np.arange(36) % 12 % 11 > 0
    assert (classes == wanted)[interior].mean() > 0.99
    assert (np.digitize(values, [50, 150]) + 1 == wanted).mean() < 0.96


def test_a_few_hot_voxels_do_not_take_a_class():
    values, truth = slabs([50, 100], noise=3)
    values[3, 3, 3] = 1e6
    assert (quantise(values, np.ones(values.shape, bool), 2) == truth).mean() > 0.99


def test_two_slices_are_interpolated_between_thick_ones():
    scan = sitk.GetImageFromArray(np.array([0, 3, 9, 6], np.float32)[:, None, None].repeat(4, 1))
    scan.SetSpacing((1, 1, 3))
    fine = FineGrid(scan)
    values = fine.take(scan)
    assert values[1:-1, 0, 0] == pytest.approx([0, 1, 2, 3, 5, 7, 9, 8, 7, 6])
    assert fine.middle(values) == pytest.approx(voxels(scan))
    assert fine.share(values > 4)[:, 0, 0] == pytest.approx([0, 1 / 3, 1, 1])


def test_two_flair_classes_are_lesions_only_when_one_is_small():
    flair, _ = slabs([100, 100, 125, 125], noise=3)
    brain, none = np.ones(flair.shape, bool), np.zeros(flair.shape, bool)
    lesions, warnings = find_lesions(flair, brain, none)
    assert not lesions.any()
    assert [warning.code for warning in warnings] == ["lesions_not_separated"]

    flair[4:14, 4:16, 4:16] = 300
    lesions, warnings = find_lesions(flair, brain, none)
    assert lesions.sum() == pytest.approx(10 * 12 * 12, rel=0.05)
    assert not warnings


def test_the_paper_method_recovers_the_phantom(measured_by_paper, patient, true_labels):
    # At 2 mm a neighbourhood is wider than a sulcus, so only the tissues' interiors are checked.
    truth, found = voxels(true_labels), voxels(measured_by_paper.labels)
    for label in (WM, CENTRAL_CSF, LESION):
        assert (found[ndimage.binary_erosion(truth == label)] == label).mean() > 0.97
    assert "masks_disagree" not in [warning.code for warning in measured_by_paper.warnings]
    for name, tolerance in (("intracranial", 0.04), ("central_csf", 0.3)):
        wanted = pytest.approx(patient.volumes_ml[name], rel=tolerance)
        assert measured_by_paper.volumes_ml[name] == wanted
    assert 0.3 < measured_by_paper.volumes_ml["lesion"] / patient.volumes_ml["lesion"] < 1.5


def test_the_paper_method_says_when_it_had_no_t2(still_scans, true_labels, patient):
    found = measure(still_scans["t1"], MeasureSettings(method="paper"), mask=true_labels)
    assert "paper_without_t2" in [warning.code for warning in found.warnings]
    assert found.volumes_ml["brain"] == pytest.approx(patient.volumes_ml["brain"], rel=0.12)


def test_a_mask_that_leaked_is_pointed_out(measured_t1, true_labels):
    leaked = sitk.Maximum(true_labels, sitk.BinaryDilate(true_labels > 0, [3] * 3))
    notices = second_opinion(measure_labels(leaked), measured_t1.segmentation)
    assert "masks_disagree" in [notice.code for notice in notices]
