"""The command line and Slicer's own storage node put a file in the same place."""

import nibabel
import numpy as np
import pytest
import slicer
import vtk
from reading_samples import FLIP, codes, oblique, ramp_on

from QEntropyCommon.geometry import index_to_world
from QEntropyCommon.reading import read_scan


def placed_by_slicer(path):
    scene = slicer.vtkMRMLScene()
    node = scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode")
    storage = scene.AddNewNodeByClass("vtkMRMLVolumeArchetypeStorageNode")
    storage.SetFileName(str(path))
    assert storage.ReadData(node)
    matrix = vtk.vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    return FLIP @ [[matrix.GetElement(row, column) for column in range(4)] for row in range(4)]


def with_forms(path, qform_code, sform_code, sform):
    image = nibabel.Nifti1Image(ramp_on(oblique()).T, None)
    image.header.set_qform(FLIP @ oblique(), qform_code)
    image.header.set_sform(FLIP @ sform, sform_code)
    image.to_filename(path)
    return path


SHEARED = oblique() @ [[1, 0, 0, 0], [0, 1, 0.3, 0], [0, 0, 1, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("qform_code", "sform_code", "sform", "words"),
    [
        (1, 1, oblique(), None),
        (1, 2, oblique(), None),
        (1, 0, oblique(1), None),
        (0, 2, oblique(1), None),
        (1, 1, oblique(1), "the sform was used"),
        (2, 1, oblique(1), "the sform was used"),
        (1, 2, oblique(1), "the qform was used"),
        (1, 4, oblique(1), "the qform was used"),
        (1, 1, SHEARED, "the qform was used"),
        (0, 1, oblique(1) @ np.diag([1.1, 1.1, 1.1, 1]), "with pixdim's sizes"),
        (0, 0, oblique(1), "does not say how the head lies"),
    ],
)
def test_nifti_lies_where_slicer_puts_it(tmp_path, qform_code, sform_code, sform, words):
    path = with_forms(tmp_path / "a.nii", qform_code, sform_code, sform)
    scan = read_scan(path)
    np.testing.assert_allclose(index_to_world(scan.image), placed_by_slicer(path), atol=1e-4)
    assert [words in notice.message for notice in scan.warnings] == ([True] if words else [])


def test_real_analyze_lies_where_slicer_puts_it(shared_data):
    path = shared_data / "formats" / "analyze" / "pat002_ct.hdr"
    scan = read_scan(path)
    np.testing.assert_allclose(index_to_world(scan.image), placed_by_slicer(path), atol=1e-4)
    assert codes(scan) == ["orientation_unknown"]
