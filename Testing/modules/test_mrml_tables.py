import numpy as np
import pytest
from scene_tools import column, node_ids, save_and_reopen

from QEntropyCommon.mrml.jobs import Job
from QEntropyCommon.mrml.tables import warnings_of, write_table
from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import Column, Table

TABLE = Table(
    "Visits",
    [
        Column("subject", ["007", "=1+1"]),
        Column("brain_ml", [1234.56789012, None], "mL", "Grey and white matter"),
        Column("lesion_count", [3, 0]),
        Column("lesion_ml", [None, None], "mL"),
    ],
)
WARNINGS = (Notice("odd", 'The "<b>é</b>" scan; 5 % & more:\nlook.'),)


def check(node):
    assert [node.GetCellText(row, 0) for row in range(2)] == ["007", "=1+1"]
    assert column(node, "brain_ml")[0] == pytest.approx(1234.57, abs=0.005)
    assert np.isnan(column(node, "brain_ml")[1])
    assert column(node, "lesion_count").tolist() == [3, 0]
    assert node.GetCellText(0, 3) == ""
    assert node.GetColumnUnitLabel("brain_ml") == "mL"
    assert node.GetColumnDescription("brain_ml") == "Grey and white matter"
    assert warnings_of(node) == WARNINGS


def test_a_table_keeps_text_units_gaps_and_warnings_also_in_a_saved_scene(scene, tmp_path):
    node = write_table(TABLE, scene.AddNewNodeByClass("vtkMRMLTableNode", "visits"), WARNINGS)
    check(node)
    assert column(node, "brain_ml")[0] == 1234.56789012
    save_and_reopen(tmp_path)
    check(scene.GetFirstNodeByName("visits"))


def test_a_job_that_fails_while_writing_takes_its_new_nodes_away(scene):
    def write(_answer):
        scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode").CreateDefaultDisplayNodes()
        raise MemoryError

    scene.AddNewNodeByClass("vtkMRMLTableNode")
    before = node_ids()
    with pytest.raises(MemoryError):
        Job(scene, str, write).finish(None)
    assert node_ids() == before
