"""Voxels keep their place in the world on the way out of a node and back into one."""

import numpy as np
import pytest
import SimpleITK as sitk
import slicer
from scene_tools import (
    add_array,
    add_linear,
    add_warp,
    rigid,
    segment_voxels,
    world_centroid,
    world_of_voxel,
)

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxel_volume_ml, voxels
from QEntropyCommon.mrml.labels import read_labels, read_mask
from QEntropyCommon.mrml.segments import write_segments
from QEntropyCommon.mrml.volumes import read_volume, write_volume
from QEntropyCommon.tissues import SEGMENT_TISSUES

STRAIGHT = rigid(shift=(-20, -30, -25)) @ np.diag([2, 2.5, 3, 1])
SHEAR = np.array([[1, 0, 0, 0], [0, 1, 0.3, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
HEADERS = {
    "straight": STRAIGHT,
    "oblique": rigid((20, -35, 10)) @ STRAIGHT,
    "left-handed": rigid((5, 10, 15)) @ np.diag([-1, 1, 1, 1]) @ STRAIGHT,
    "sheared": SHEAR @ STRAIGHT,
}
PARENTS = {
    "no parent": lambda node: None,
    "rigid": lambda node: add_linear(rigid((30, 0, -20), (40, 5, -12)), node),
    "two, one mirroring": lambda node: add_linear(
        np.diag([1.1, -1, 0.9, 1]), add_linear(rigid((0, 25, 0), (3, 4, 5)), node)
    ),
}
BLOB_IJK = (7, 14, 9)
each_header = pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
each_parent = pytest.mark.parametrize("parent", PARENTS.values(), ids=PARENTS)


def blob():
    k, j, i = np.indices((18, 24, 20))
    squared = (i - BLOB_IJK[0]) ** 2 + (j - BLOB_IJK[1]) ** 2 + (k - BLOB_IJK[2]) ** 2
    return np.where(squared < 30, 100 * np.exp(-squared / 6), 0).astype(np.float32)


def shells(image):
    return like(np.digitize(voxels(image), (5, 20, 60)).astype(np.uint8), image)


def ras_centroid(image):
    values = voxels(image)
    kji = np.average(np.argwhere(values), axis=0, weights=values[values != 0])
    return np.multiply(image.TransformContinuousIndexToPhysicalPoint(kji[::-1]), (-1, -1, 1))


@each_header
@each_parent
def test_a_volume_is_read_where_slicer_shows_it_with_its_own_voxels(scene, header, parent):
    node = add_array(blob(), header)
    parent(node)
    scan = read_volume(node)
    assert np.array_equal(voxels(scan.image), blob())
    assert ras_centroid(scan.image) == pytest.approx(world_of_voxel(node, BLOB_IJK), abs=1e-4)
    edges = [world_of_voxel(node, step) - world_of_voxel(node, (0, 0, 0)) for step in np.eye(3)]
    assert voxel_volume_ml(scan.image) == pytest.approx(abs(np.linalg.det(edges)) / 1000)
    assert scan.warnings == ()


@each_header
@each_parent
def test_written_volumes_and_segments_lie_on_their_scan(scene, header, parent):
    node = add_array(blob(), header)
    parent(node)
    scan = read_volume(node)
    labels = shells(scan.image)
    copy = write_volume(scan.image, scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode"), scan.frame)
    segments = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    write_segments(labels, SEGMENT_TISSUES, segments, scan.frame, node)
    assert world_centroid(copy) == pytest.approx(world_centroid(node), abs=1e-4)
    assert segments.GetParentTransformNode() is node.GetParentTransformNode()
    for tissue in SEGMENT_TISSUES:
        expected = voxels(labels) == tissue.label
        assert np.array_equal(segment_voxels(segments, tissue.key, node), expected)
    assert np.array_equal(voxels(read_labels(segments, labels, SEGMENT_TISSUES)[0]), voxels(labels))


@each_header
def test_a_volume_under_a_warp_is_resampled_to_where_slicer_shows_it(scene, header):
    node = add_array(blob(), header)
    unwarped = world_of_voxel(node, BLOB_IJK)
    add_linear(rigid((0, 0, 20)), add_warp(node, shift=(30, 0, 0)))
    scan = read_volume(node)
    shown = world_of_voxel(node, BLOB_IJK)
    assert np.linalg.norm(shown - unwarped) > 30
    assert ras_centroid(scan.image) == pytest.approx(shown, abs=0.3)
    assert [notice.code for notice in scan.warnings] == ["warp_resampled"]
    copy = write_volume(scan.image, scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode"), scan.frame)
    assert world_centroid(copy) == pytest.approx(shown, abs=0.3)


@pytest.mark.parametrize("parent", [*PARENTS.values(), add_warp], ids=[*PARENTS, "warp"])
def test_a_mask_on_another_grid_is_placed_by_its_own_transforms(scene, parent):
    mask = add_array((blob() > 5).astype(np.uint8), STRAIGHT, kind="vtkMRMLLabelMapVolumeNode")
    segments = scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    slicer.modules.segmentations.logic().ImportLabelmapToSegmentationNode(mask, segments)
    parent(mask)
    segments.SetAndObserveTransformNodeID(mask.GetTransformNodeID())
    grid = sitk.Image([50] * 3, sitk.sitkUInt8)
    grid.SetOrigin((world_centroid(mask) * (-1, -1, 1) - 23.3).tolist())
    for node in (mask, segments):
        assert ras_centroid(read_mask(node, grid, [])) == pytest.approx(
            world_centroid(mask), abs=0.5
        )


def test_reading_copies_the_voxels_so_that_later_edits_cannot_reach_a_running_job(scene):
    node = add_array(blob(), STRAIGHT)
    scan = read_volume(node)
    slicer.util.arrayFromVolume(node)[:] = 0
    assert np.array_equal(voxels(scan.image), blob())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda scene: scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode"), "is empty"),
        (lambda _: add_array(0 * blob(), STRAIGHT), "is blank"),
        (lambda _: add_array(blob()[9:10], STRAIGHT), "single slice"),
        (
            lambda _: add_array(
                np.ones((5, 5, 5, 3), "u1"), STRAIGHT, kind="vtkMRMLVectorVolumeNode"
            ),
            "colour",
        ),
        (lambda scene: scene.AddNewNodeByClass("vtkMRMLTableNode"), "cannot be a scan"),
        (lambda _: "T1.nii", "cannot be a scan"),
    ],
)
def test_what_is_not_a_scan_is_refused_with_its_cause(scene, make, cause):
    with pytest.raises(InputError, match=cause):
        read_volume(make(scene))


def test_a_mask_that_misses_the_scan_is_refused(scene):
    mask = add_array(np.ones((5, 5, 5), "u1"), rigid(shift=(500, 0, 0)), "far")
    with pytest.raises(InputError, match="'far' is empty or lies outside"):
        read_mask(mask, read_volume(add_array(blob(), STRAIGHT)).image, [])
