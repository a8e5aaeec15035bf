"""Recomputing gives the same figures wherever the segments have been moved, and in old scenes."""

import numpy as np
import pytest
import slicer
from scene_tools import add_image, add_linear, add_warp, coarse, column, rigid

from MSAtrophyLib.logic.atrophy import AtrophyLogic
from QEntropyCommon.panel import driving
from slicer_host.application import CHECKOUT

logic = AtrophyLogic()


def codes(outputs):
    return {notice.code for notice in outputs.warnings}


@pytest.mark.parametrize(
    ("matrix", "moved"),
    [
        (rigid(shift=(6, 0, 0)), ("t1", "tissues")),
        (rigid((10, 0, 60), (45, 0, 0)), ("tissues",)),
        (rigid(shift=(0, 1, 0)), ("t1", "tissues", "structures")),
        (rigid(shift=(0, 0, 20)), ("structures", "record")),
        (np.diag([1.1, 1, 1, 1]), ("tissues", "structures")),
    ],
)
@pytest.mark.parametrize("harden", [True, False])
def test_a_linear_transform_changes_the_volumes_only_by_its_scale(scene, matrix, moved, harden):
    t1 = add_image(coarse("T1"))
    automatic = logic.measure(t1)
    nodes = {"t1": t1, "tissues": automatic.segmentation, "structures": automatic.regions}
    nodes["record"] = scene.GetFirstNodeByClass("vtkMRMLVectorVolumeNode")
    add_linear(matrix, *map(nodes.get, moved))
    for name in moved if harden else ():
        assert nodes[name].HardenTransform()
    again, scale = logic.recompute(automatic.segmentation), np.linalg.det(matrix)
    for name in ("volumes_ml", "regions_ml"):
        expected = {key: scale * ml for key, ml in getattr(automatic, name).items()}
        assert getattr(again, name) == pytest.approx(expected, rel=1e-4, abs=0.01)
    assert codes(again) == codes(automatic)


def test_after_a_hardened_warp_the_voxels_are_counted_and_the_table_says_so(scene):
    automatic = logic.measure(add_image(coarse("T1")))
    add_warp(automatic.regions, bulge_mm=12)
    assert automatic.regions.HardenTransform()
    again = logic.recompute(automatic.segmentation)
    assert ("structures_displaced" in codes(again), again.regions_ml) == (True, {})
    add_warp(automatic.segmentation)
    assert automatic.segmentation.HardenTransform()
    again = logic.recompute(automatic.segmentation)
    assert "voxel_counts" in codes(again)
    assert again.volumes_ml["brain"] == pytest.approx(automatic.volumes_ml["brain"], rel=0.03)


@pytest.mark.parametrize("version", ["1.0", "1.2"])
def test_a_scene_saved_by_a_release_opens_whole_and_recomputes(panel_of, scene, version):
    panel = panel_of("MSAtrophy")
    assert scene.ReadFromMRB(str(CHECKOUT / "Testing" / "released" / f"scene-{version}.mrb"))
    assert panel.ui.lesion_threshold_sd.value == 3
    saved, segmentation = panel.ui.table.currentNode(), panel.ui.segmentation.currentNode()
    assert panel.status.ui.shown_table.currentNode() is saved
    assert "[thick_slices]" in panel.status.ui.warnings.text
    names = ("brain_ml", "csf_ml", "lesion_ml", "lesion_count", "bpf")
    outlines = slicer.util.getNodesByClass("vtkMRMLSegmentationNode")
    before = {name: column(saved, name) for name in names}
    add_linear(rigid(shift=(45, 0, 0)), segmentation)
    assert segmentation.HardenTransform()
    driving.press(panel, "recompute")
    table = panel.ui.table.currentNode()
    # Only the later release marked which tables may be refilled.
    assert (table is saved) == (version == "1.2")
    for name in names:
        assert column(table, name) == pytest.approx(before[name], rel=1e-4)
    assert "voxel_counts" not in panel.status.ui.warnings.text
    assert slicer.util.getNodesByClass("vtkMRMLSegmentationNode") == outlines
