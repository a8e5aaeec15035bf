import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.geometry import axial, like, resampled, same_grid, voxels
from QEntropyCommon.imaging.boxes import Box, BoxImages, reduced
from QEntropyCommon.phantom import pose

STORAGES = ["LPS", "RAS", "RIP", "ASL", "SLA"]


def tilted(values, spacing_mm, storage):
    image = sitk.GetImageFromArray(values)
    image.SetSpacing(spacing_mm)
    image.SetOrigin((7, -3, 20))
    image.SetDirection(pose((10, -8, 12)).GetMatrix())
    return sitk.DICOMOrient(image, storage)


def ramp(spacing_mm, storage):
    k, j, i = np.indices((40, 36, 30), np.float32)
    return tilted(1 + k + 2 * j + 3 * i, spacing_mm, storage)


@pytest.mark.parametrize("storage", STORAGES)
def test_a_box_is_the_upright_scans_part_and_goes_back_where_it_was(storage):
    scan, part = ramp((1, 1.2, 3), storage), np.s_[3:20, 5:30, 2:11]
    box = Box.of(scan).cropped(part)
    values = box.take(scan)
    assert np.array_equal(values, voxels(axial(scan))[part])
    assert same_grid(box.placed(), axial(scan)[part[::-1]])
    back = box.put(values)
    assert same_grid(back, scan)
    kept = voxels(back) > 0
    assert kept.sum() == values.size
    assert np.array_equal(voxels(back)[kept], voxels(scan)[kept])
    assert reduced(scan) is scan


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("spacing_mm", [(0.5, 0.5, 0.5), (0.7, 0.7, 0.7), (0.43, 0.43, 2)])
def test_a_fine_scan_is_averaged_in_place_and_labels_come_back_on_its_grid(spacing_mm, storage):
    scan = ramp(spacing_mm, storage)
    box = Box.of(scan).cropped(np.s_[2:15, 3:12, 1:10])
    assert box.spacing_mm.tolist() == [max(size, 1) for size in spacing_mm[::-1]]
    assert box.take(scan) == pytest.approx(voxels(resampled(scan, box.placed())), abs=0.02)
    assert box.on_working_grid().take(reduced(scan)) == pytest.approx(box.take(scan), abs=0.5)

    labels = np.random.default_rng(0).integers(1, 6, box.grid.shape, np.uint8)
    back = box.put(labels)
    assert same_grid(back, scan)
    assert np.array_equal(box.take_labels(back), labels)
    by_header = resampled(box.placed(labels), scan, interpolator=sitk.sitkNearestNeighbor)
    assert (voxels(by_header) == voxels(back)).mean() > 0.97


def test_a_whole_scan_is_divided_by_a_gain_that_is_known_only_on_the_box():
    scan = ramp((1, 1, 2), "RIP")
    box = Box.of(scan).cropped(np.s_[3:20, 5:30, 2:11])
    found = box.divided(scan, np.full(box.grid.shape, 4, np.float32), air=1)
    assert np.array_equal(voxels(found), (voxels(scan) - 1) / 4)


def test_images_are_kept_once_made_so_that_a_view_of_one_stays_valid():
    scan = ramp((1, 1, 1), "LPS")
    box = Box.around(like(voxels(scan) > 150, scan))
    images = BoxImages(box, {"ramp": box.take(scan)})
    assert images["ramp"] is images["ramp"]
    assert np.array_equal(images.on(Box.of(scan), "ramp"), voxels(images["ramp"]))
