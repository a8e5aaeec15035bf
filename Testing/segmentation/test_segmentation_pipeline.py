import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.geometry import like, same_grid, voxels
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.comparison import compare
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.settings import SegmentationSettings

PAPER = SegmentationSettings(method="paper")


def dice(result, truth):
    return {key: found.dice for key, found in compare(result.labels, truth).items()}


def test_the_default_finds_the_true_tissues_and_volumes(segmented, true_tissues, person):
    found = dice(segmented, true_tissues)
    assert found["csf"] > 0.85
    assert min(found["gm"], found["wm"]) > 0.95
    for key, tolerance in (("brain", 0.01), ("intracranial", 0.03), ("gm", 0.03), ("wm", 0.03)):
        assert segmented.volumes_ml[key] == pytest.approx(person.volumes_ml[key], rel=tolerance)


def test_fractions_fill_the_mask_and_add_up_to_the_volumes(segmented, head_t1):
    fractions = np.stack([voxels(image) for image in segmented.fractions.values()])
    assert fractions.min() >= 0
    assert np.abs(fractions.sum(axis=0) - voxels(segmented.mask)).max() < 1e-5
    assert fractions[1].sum(dtype=float) * 0.008 == pytest.approx(segmented.volumes_ml["gm"])
    assert same_grid(segmented.labels, head_t1)


def test_a_strong_field_is_removed(head_t1, true_tissues):
    k, j, i = np.meshgrid(*(np.linspace(-1, 1, n) for n in head_t1.GetSize()[::-1]), indexing="ij")
    gain = np.exp(0.3 * j - 0.4 * (i**2 + k**2)).astype(np.float32)
    result = segment(like(voxels(head_t1) * gain, head_t1))
    white = voxels(result.corrected)[voxels(sitk.BinaryErode(true_tissues == 3)) > 0]
    assert white.std() / white.mean() < 0.05
    assert dice(result, true_tissues)["gm"] > 0.93


def test_storage_padding_and_scale_change_nothing(segmented, head_t1):
    stored = sitk.DICOMOrient(sitk.ConstantPad(head_t1, [9, 2, 0], [0, 5, 3]), "RIP") * 1024
    result = segment(stored)
    assert result.volumes_ml == pytest.approx(segmented.volumes_ml, rel=1e-4)
    assert same_grid(result.labels, stored)
    assert dice(result, segmented.labels)["gm"] > 0.9999


def test_hot_voxels_and_centred_intensities_hardly_matter(segmented, head_t1):
    values = voxels(head_t1)
    values = (values - values.mean()) / values.std()
    values[44:46, 44:46, 44:46] = 1e4
    found = segment(like(values, head_t1)).volumes_ml
    assert found["brain"] == pytest.approx(segmented.volumes_ml["brain"], rel=0.005)


def test_the_number_of_threads_changes_nothing(segmented, head_t1):
    threads = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1 if threads > 1 else 2)
    try:
        assert segment(head_t1).volumes_ml == segmented.volumes_ml
    finally:
        sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(threads)


def test_a_long_neck_and_a_missing_face_do_not_move_the_brain(segmented, head_t1):
    values = np.pad(voxels(head_t1), ((60, 0), (0, 0), (0, 0)), mode="edge")
    values[:85, :22] = 0
    scan = sitk.GetImageFromArray(values)
    scan.SetSpacing(head_t1.GetSpacing())
    found = segment(scan).volumes_ml
    assert found["brain"] == pytest.approx(segmented.volumes_ml["brain"], rel=0.01)


def test_slices_of_8_mm_still_give_the_brain(head_t1, person):
    found = segment(sitk.BinShrink(head_t1, [1, 1, 4])).volumes_ml
    assert found["brain"] == pytest.approx(person.volumes_ml["brain"], rel=0.05)


def test_a_stripped_scan_is_its_own_mask_even_with_negative_values(stripped_t1, true_tissues):
    values = voxels(stripped_t1)
    values.ravel()[np.flatnonzero(voxels(true_tissues) == 1)[::50]] = -5
    result = segment(like(values, stripped_t1))
    assert result.stripped
    assert np.array_equal(voxels(result.mask) > 0, voxels(true_tissues) > 0)


def test_a_mask_on_another_grid_replaces_the_extraction(head_t1, true_tissues):
    result = segment(head_t1, mask=sitk.DICOMOrient(true_tissues, "ASL"))
    assert not result.stripped
    assert np.array_equal(voxels(result.mask) > 0, voxels(true_tissues) > 0)


def test_the_papers_labels_are_its_entropy_thresholds(head_t1, true_tissues):
    result = segment(head_t1, PAPER)
    inside = voxels(result.mask) > 0
    cuts = [cut.intensity for cut in result.entropy_thresholds]
    expected = np.digitize(voxels(result.classified)[inside], cuts) + 1
    assert np.array_equal(voxels(result.labels)[inside], expected)
    assert [cut.q for cut in result.entropy_thresholds] == [0.2, 1.5]
    assert min(dice(result, true_tissues).values()) > 0.7


def test_the_white_matter_q_can_set_the_second_threshold(stripped_t1):
    settings = SegmentationSettings(method="paper", second_threshold="wm", q_wm=0.3)
    assert segment(stripped_t1, settings).entropy_thresholds[1].q == 0.3


def test_denoising_and_bias_correction_can_be_left_out(stripped_t1):
    result = segment(stripped_t1, SegmentationSettings(denoise=False, correct_bias=False))
    assert np.array_equal(voxels(result.classified), voxels(stripped_t1))


@pytest.mark.parametrize("settings", [SegmentationSettings(), PAPER])
def test_what_is_no_head_is_refused(settings, head_t1, true_tissues):
    noise = np.random.default_rng(0).random(head_t1.GetSize()[::-1], np.float32)
    in_metres = sitk.Image(head_t1)
    in_metres.SetSpacing([0.002] * 3)
    for scan, mask, cause in (
        (like(noise, head_t1), None, "only noise"),
        (in_metres, None, "voxel size"),
        (true_tissues > 0, None, "grey levels"),
        (head_t1, true_tissues * 0, "mask is empty"),
    ):
        with pytest.raises(InputError, match=cause):
            segment(scan, settings, mask=mask)


def test_a_run_can_be_cancelled_half_way(head_t1):
    seen = []
    progress = Progress(lambda fraction, _: seen.append(fraction), lambda: len(seen) >= 2)
    with pytest.raises(Cancelled):
        segment(head_t1, progress=progress)
    assert len(seen) == 2


def test_a_real_head_keeps_its_brain_and_raises_no_warning(shared_data):
    folder = shared_data / "heads" / "ixi_2mm"
    result = segment(sitk.ReadImage(str(folder / "T1.nii.gz")))
    brain = voxels(sitk.ReadImage(str(folder / "brain.nii.gz"))) > 0
    assert voxels(result.mask)[brain].mean() > 0.99
    assert result.warnings == ()
