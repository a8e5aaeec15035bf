"""A mask or a segmentation means the same as a node and as a file."""

import numpy as np
import pytest
import SimpleITK as sitk
import slicer
from scene_tools import add_array

from QEntropyCommon import reading
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.mrml.labels import read_labels, read_mask, segments_on_grid
from QEntropyCommon.mrml.segments import segments_of
from QEntropyCommon.mrml.volumes import read_volume
from QEntropyCommon.tissues import MEASURE_TISSUES

RAMP = np.indices((8, 10, 12))[1].astype(np.float32)
SCAN = np.random.default_rng(0).integers(1, 900, RAMP.shape).astype(np.int16)


def saved(scene, node, storage_class, path):
    storage = scene.AddNewNodeByClass(storage_class)
    storage.SetFileName(str(path))
    assert storage.WriteData(node)
    return path


def from_file(path, grid):
    found = reading.read_labels(path)
    on_grid = resampled(found.image, grid, interpolator=sitk.sitkNearestNeighbor)
    return voxels(on_grid), [notice.code for notice in found.warnings]


@pytest.mark.parametrize(
    ("values", "inside"),
    [(RAMP / 10, 480), ((RAMP > 6)[:1].astype(np.uint8), 36), (np.where(RAMP > 6, 2, np.nan), 288)],
    ids=["probabilities", "one slice", "NaN outside"],
)
def test_a_mask_has_the_same_voxels_and_warnings(scene, tmp_path, values, inside):
    grid, node = read_volume(add_array(SCAN, np.eye(4))).image, add_array(values, np.eye(4))
    path = saved(scene, node, "vtkMRMLVolumeArchetypeStorageNode", tmp_path / "a.nrrd")
    (expected, codes), notices = from_file(path, grid), []
    assert np.array_equal(voxels(read_mask(node, grid, notices)), expected)
    assert [notice.code for notice in notices] == codes
    assert np.count_nonzero(expected) == inside


def test_a_scan_is_no_mask_either_way(scene):
    node = add_array(SCAN, np.eye(4))
    with pytest.raises(InputError, match="looks like a scan"):
        read_mask(node, read_volume(node).image, [])


@pytest.mark.parametrize("step", [1, -1])
def test_overlapping_segments_resolve_alike_in_any_order(scene, tmp_path, step):
    scan, node = add_array(SCAN, np.eye(4)), scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    drawn = {"Lesions": RAMP == 3, "White matter": RAMP < 6, "Gray Matter": RAMP > 4}
    for layer, (name, inside) in enumerate([*drawn.items()][::step]):
        key = node.GetSegmentation().AddEmptySegment(f"Segment_{layer}", name)
        node.GetSegmentation().SeparateSegmentLabelmap(key)
        slicer.util.updateSegmentBinaryLabelmapFromArray(inside.view("u1"), node, key, scan)
    grid, expected = read_volume(scan).image, np.array([3, 3, 3, 5, 3, 3, 2, 2, 2, 2])
    assert np.array_equal(
        voxels(read_labels(node, grid, MEASURE_TISSUES)[0]), expected[RAMP.astype(int)]
    )
    path = saved(scene, node, "vtkMRMLSegmentationStorageNode", tmp_path / "a.seg.nrrd")
    assert np.array_equal(from_file(path, grid)[0], expected[RAMP.astype(int)])


@pytest.mark.parametrize("seed", range(3))
def test_segments_that_share_layers_are_each_read_as_they_were_drawn(scene, seed):
    scan, node = add_array(SCAN, np.eye(4)), scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    rng = np.random.default_rng(seed)
    apart = rng.integers(0, 4, RAMP.shape)
    drawn = [apart == 1, rng.random(RAMP.shape) < 0.2, apart == 2, RAMP < 0, apart == 3]
    for inside in drawn:
        key = node.GetSegmentation().AddEmptySegment()
        node.GetSegmentation().SeparateSegmentLabelmap(key)
        slicer.util.updateSegmentBinaryLabelmapFromArray(inside.view("u1"), node, key, scan)
    node.GetSegmentation().CollapseBinaryLabelmaps(False)
    assert 1 < node.GetSegmentation().GetNumberOfLayers() < len(drawn)
    labels = rng.permutation(len(drawn)) + 1
    parts = zip(labels.tolist(), segments_of(node), strict=True)
    expected = np.max(labels[:, None, None, None] * drawn, axis=0)
    assert np.array_equal(segments_on_grid(node, parts, read_volume(scan).image), expected)
