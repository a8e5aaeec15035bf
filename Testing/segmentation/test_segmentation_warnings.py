import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.geometry import like, voxels
from QEntropySegmentationLib.checks import implausible
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.settings import SegmentationSettings


def codes(scan, **options):
    return {notice.code for notice in segment(scan, **options).warnings}


def test_a_good_scan_raises_no_warning(segmented):
    assert segmented.warnings == ()


@pytest.mark.parametrize("contrast", ["T2", "FLAIR"])
def test_another_weighting_is_noticed(person, contrast):
    assert "not_t1_weighted" in codes(person.scan(contrast, 3.0))


def test_a_clipped_vertex_is_noticed_even_when_padded(head_t1, true_tissues):
    top = int(np.flatnonzero(voxels(true_tissues).any(axis=(1, 2)))[-1])
    clipped = sitk.ConstantPad(head_t1[:, :, : top - 8], [0, 0, 0], [0, 0, 10])
    (notice,) = segment(clipped).warnings
    assert notice.code == "brain_cut_off"
    assert "at the top," in notice.message


def test_heavy_noise_is_noticed(head_t1, true_tissues):
    noise = 14 * np.random.default_rng(0).standard_normal(head_t1.GetSize()[::-1], np.float32)
    scan = like(np.abs(voxels(head_t1) + noise), head_t1)
    assert codes(scan, mask=true_tissues) == {"low_contrast"}


def test_weak_contrast_is_noticed_without_noise(head_t1, true_tissues):
    flat = like(np.float32([0, 40, 88, 100])[voxels(true_tissues)], head_t1)
    scan = sitk.SmoothingRecursiveGaussian(flat, 1.0)
    assert "low_contrast" in codes(scan, mask=true_tissues)


def test_thick_slices_are_noticed(head_t1, true_tissues):
    assert codes(sitk.BinShrink(head_t1, [1, 1, 2]), mask=true_tissues) == {"thick_slices"}


def test_a_threshold_in_a_peak_is_noticed(head_t1, true_tissues):
    paper = SegmentationSettings(method="paper")
    assert "threshold_misplaced" not in codes(head_t1, settings=paper, mask=true_tissues)
    assert "threshold_misplaced" in codes(head_t1, settings=paper, mask=true_tissues >= 0)


def test_a_stripped_scan_is_noticed(stripped_t1):
    assert codes(stripped_t1) == {"skull_stripped"}


def test_a_wrong_voxel_size_gives_implausible_volumes(stripped_t1):
    small = sitk.Image(stripped_t1)
    small.SetSpacing([1.5] * 3)
    assert codes(small) == {"implausible_volumes", "skull_stripped"}


@pytest.mark.parametrize(
    ("csf", "gm", "wm", "named"),
    [(20, 700, 600, "BPF"), (900, 500, 400, "BPF"), (300, 200, 1000, "grey matter")],
)
def test_the_implausible_figure_is_named(csf, gm, wm, named):
    (notice,) = implausible({"gm": gm, "brain": gm + wm, "intracranial": csf + gm + wm})
    assert named in notice.message
