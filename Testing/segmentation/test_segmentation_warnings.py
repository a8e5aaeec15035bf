import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import pose
from QEntropySegmentationLib.checks.volumes import implausible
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


def test_defacing_is_noticed_only_when_it_takes_brain(head_t1, true_tissues):
    k, j, _ = np.indices(head_t1.GetSize()[::-1])
    inside = voxels(true_tissues) > 0
    for percent, expected in ((0, []), (3, ["brain_cut_off"])):
        limit = np.percentile((k + j)[inside], percent)
        warnings = segment(like(voxels(head_t1) * (k + j >= limit), head_t1)).warnings
        assert [notice.code for notice in warnings] == expected
    assert "at the bottom and front," in warnings[0].message


def test_a_stripped_brain_that_was_cut_is_noticed(stripped_t1):
    assert "brain_cut_off" in codes(stripped_t1[:, 35:, :])


def test_capped_intensities_are_noticed(head_t1, true_tissues):
    values = voxels(head_t1)
    ceiling = np.percentile(values[voxels(true_tissues) > 0], 85)
    assert "saturated" in codes(like(np.minimum(values, ceiling), head_t1))


@pytest.mark.parametrize(("axis", "lines"), [(1, np.s_[8:20]), (2, np.s_[-18:-10])])
def test_movement_is_noticed_along_any_axis(person, head_t1, axis, lines):
    moved = person.scan("T1", 2.0, pose=pose((2, 0, 3), (2, -2, 1)))
    mixed, other = (np.moveaxis(np.fft.fftn(voxels(scan)), axis, 0) for scan in (head_t1, moved))
    mixed[lines] = other[lines]
    values = abs(np.fft.ifftn(np.moveaxis(mixed, 0, axis)))
    assert "motion" in codes(like(values.astype(np.float32), head_t1))


@pytest.mark.parametrize(
    "path",
    [
        np.random.default_rng(0).standard_normal,
        lambda count: np.random.default_rng(0).standard_normal(count).cumsum() / 3,
        lambda count: 2.0 * (np.sin(np.arange(count) * 0.9) > 0.3),
    ],
    ids=["restless", "drifting", "nodding"],
)
def test_movement_with_no_one_jump_is_noticed(head_t1, path):
    spectrum = np.fft.fftn(voxels(head_t1))
    depth, lines, _ = spectrum.shape
    spectrum *= np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(depth), path(lines)))[..., None]
    assert "motion" in codes(like(abs(np.fft.ifftn(spectrum)).astype(np.float32), head_t1))


def test_an_enhancing_choroid_plexus_is_noticed(person, head_t1):
    values, ventricles = voxels(head_t1), np.isin(voxels(person.regions(head_t1)), (4, 43))
    values[tuple(np.argwhere(ndimage.binary_erosion(ventricles, iterations=2))[::6].T)] = 160
    assert codes(like(values, head_t1)) == {"contrast_agent"}


def test_a_mask_without_the_frontal_lobes_is_noticed(head_t1, true_tissues):
    mask = true_tissues > 0
    mask[:, :35, :] = 0
    assert "mask_misses_brain" in codes(head_t1, mask=mask)


def test_a_head_with_no_recognisable_anatomy_is_doubted(head_t1, true_tissues):
    values, inside = voxels(head_t1), voxels(true_tissues) > 0
    blobs = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=values.shape), 2)
    values[inside] = np.clip(75 + 25 * blobs / blobs.std(), 28, 100)[inside]
    assert "uncertain_outline" in codes(like(values, head_t1))


def test_the_quality_figures_rank_a_poorer_scan_lower(person, head_t1, segmented):
    noisy = segment(person.scan("T1", 2.0, noise_percent=6)).quality
    blurred = segment(sitk.SmoothingRecursiveGaussian(head_t1, 2.0)).quality
    assert noisy.contrast_to_noise == pytest.approx((100 - 70) / 6, rel=0.25)
    assert segmented.quality.contrast_to_noise > 1.7 * noisy.contrast_to_noise
    assert blurred.sharpness_per_mm < 0.7 * segmented.quality.sharpness_per_mm
    assert blurred.outline_certainty < segmented.quality.outline_certainty < 1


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
