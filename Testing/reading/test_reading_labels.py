import numpy as np
import pytest
import SimpleITK as sitk
import slicer
import vtk
from reading_samples import SHAPE, codes, oblique, ramp_image
from vtk.util.numpy_support import vtk_to_numpy

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, same_grid, voxels
from QEntropyCommon.reading import read_labels
from QEntropyCommon.tissues import CSF, GM, LESION, MEASURE_TISSUES, WM
from QEntropyCommon.writing import write_image, write_segmentation

GRID = ramp_image(oblique())
LABELS = (np.indices(SHAPE)[1] // 2 + 1).astype(np.uint8)


def through_file(image, path):
    write_image(image, path)
    return read_labels(path)


@pytest.mark.parametrize("values", [LABELS, LABELS * 0, LABELS * np.float32(1000), LABELS * 0 + 1])
def test_labels_come_back_as_whole_numbers_even_when_empty(tmp_path, values):
    found = through_file(like(values, GRID), tmp_path / "a.nii.gz")
    assert voxels(found.image).dtype.kind in "iu"
    np.testing.assert_array_equal(voxels(found.image), values)
    assert same_grid(found.image, GRID)
    assert not found.warnings


def test_a_thin_mask_is_allowed(tmp_path):
    assert through_file(like(LABELS, GRID)[:, :, :1], tmp_path / "a.nrrd").image.GetDepth() == 1


def test_a_soft_mask_is_cut_at_one_half_with_a_warning(tmp_path):
    found = through_file(like(LABELS / 5, GRID), tmp_path / "a.nii")
    np.testing.assert_array_equal(voxels(found.image), LABELS >= 3)
    assert codes(found) == ["mask_thresholded"]


@pytest.mark.parametrize("pixel", [sitk.sitkFloat32, sitk.sitkInt16])
def test_a_scan_given_as_a_mask_is_refused(tmp_path, pixel):
    with pytest.raises(InputError, match="not labels"):
        through_file(sitk.Cast(GRID, pixel), tmp_path / "a.nii")


def test_our_own_segmentation_file_keeps_its_labels(tmp_path):
    write_segmentation(like(LABELS, GRID), MEASURE_TISSUES, tmp_path / "a.seg.nrrd")
    np.testing.assert_array_equal(voxels(read_labels(tmp_path / "a.seg.nrrd").image), LABELS)


def saved_by_slicer(path, masks):
    scene = slicer.vtkMRMLScene()
    node = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    for index, (name, mask) in enumerate(masks.items()):
        labelmap = slicer.vtkOrientedImageData()
        labelmap.SetDimensions(SHAPE[::-1])
        labelmap.AllocateScalars(vtk.VTK_UNSIGNED_CHAR, 1)
        vtk_to_numpy(labelmap.GetPointData().GetScalars())[:] = mask.ravel()
        segment = slicer.vtkSegment()
        segment.SetName(name)
        segment.AddRepresentation("Binary labelmap", labelmap)
        node.GetSegmentation().AddSegment(segment, f"Segment_{index}")
    storage = scene.AddNewNodeByClass("vtkMRMLSegmentationStorageNode")
    storage.SetFileName(str(path))
    assert storage.WriteData(node)
    return voxels(read_labels(path).image)


def test_segments_drawn_in_slicer_are_numbered_by_their_names(tmp_path):
    masks = {"White matter": LABELS <= 2, "csf": LABELS == 3, "Gray Matter": LABELS == 4}
    masks |= {"Lesions": LABELS == 2, "Skull": LABELS == 5}
    expected = np.array([0, WM, LESION, CSF, GM, LESION + 1])[LABELS]
    np.testing.assert_array_equal(saved_by_slicer(tmp_path / "a.seg.nrrd", masks), expected)


def test_overlapping_unnamed_segments_all_count_as_inside(tmp_path):
    found = saved_by_slicer(
        tmp_path / "a.seg.nrrd", {"a": LABELS < 3, "b": (LABELS == 2) | (LABELS == 5)}
    )
    np.testing.assert_array_equal(found, np.array([0, 1, 2, 0, 0, 2])[LABELS])
