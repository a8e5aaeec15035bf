"""The command line and Slicer agree about files."""

import json
import sys

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import slicer
import vtk
from scene_tools import (
    coarse,
    read_file,
    read_volume_file,
    rigid,
    segment_voxels,
)

from QEntropyBatch.main import main
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.mrml.volumes import read_volume
from QEntropyCommon.reading import read_scan
from QEntropySegmentationLib.logic.segmenting import SegmentationLogic
from slicer_host.application import CHECKOUT, run_python_script
from TsallisRegistrationLib.logic.registering import RegistrationLogic

SCRIPT = CHECKOUT / "Batch" / "QEntropyBatch" / "run_in_slicer.py"
OBLIQUE = rigid((15, -25, 40), (30, -50, 20)) @ np.diag([1.5, 2, 3, 1])
LEFT_HANDED = OBLIQUE @ np.diag([1, -1, 1, 1])


def spots():
    """Four bright voxels that span space, each with a value of its own."""
    values = np.zeros((12, 14, 16), np.float32)
    for number, index in enumerate([(2, 3, 4), (9, 3, 4), (2, 11, 4), (2, 3, 13)], 1):
        values[index] = number
    return values


def write_nifti(path, qform, sform, codes):
    image = nibabel.Nifti1Image(spots(), None)
    image.set_qform(qform, codes[0])
    image.set_sform(sform, codes[1])
    nibabel.save(image, path)


def assert_same_place(path):
    node, image = read_volume_file(path), read_scan(path).image
    values = voxels(image)
    matrix = vtk.vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    for number in range(1, 5):
        (theirs,) = np.argwhere(slicer.util.arrayFromVolume(node) == number)
        (ours,) = np.argwhere(values == number)
        lps = image.TransformIndexToPhysicalPoint(ours[::-1].tolist())
        ras = matrix.MultiplyDoublePoint([*theirs[::-1], 1])[:3]
        assert np.multiply(lps, (-1, -1, 1)) == pytest.approx(ras, abs=1e-3)


@pytest.mark.parametrize("header", [OBLIQUE, LEFT_HANDED], ids=["oblique", "left-handed"])
@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha"])
def test_both_place_a_file_at_the_same_position(scene, tmp_path, header, suffix):
    path = tmp_path / f"scan{suffix}"
    write_nifti(tmp_path / "source.nii", header, header, (1, 1))
    sitk.WriteImage(sitk.ReadImage(tmp_path / "source.nii"), path)
    assert_same_place(path)


@pytest.mark.parametrize("codes", [(1, 0), (0, 1), (1, 1), (1, 2), (2, 1), (2, 2), (1, 4), (0, 0)])
def test_both_choose_alike_between_a_qform_and_an_sform_that_disagree(scene, tmp_path, codes):
    write_nifti(tmp_path / "scan.nii", OBLIQUE, rigid((0, 0, 30), (9, 9, 9)) @ OBLIQUE, codes)
    assert_same_place(tmp_path / "scan.nii")


@pytest.mark.parametrize("name", ["analyze/pat002_ct.hdr", "nibabel_anatomical.nii"])
def test_both_give_a_real_file_the_same_value_at_each_position(scene, shared_data, name):
    path = shared_data / "formats" / name
    ours, theirs = read_scan(path).image, read_volume(read_volume_file(path)).image
    on_our_grid = resampled(theirs, ours, interpolator=sitk.sitkNearestNeighbor)
    assert np.array_equal(voxels(on_our_grid), voxels(ours))


def test_the_commands_segmentation_file_loads_as_the_segments_of_the_logic(scene, tmp_path):
    path = tmp_path / "t1.nii"
    sitk.WriteImage(sitk.DICOMOrient(coarse("T1"), "RPS"), path)
    assert main(["segment", str(path), "-o", str(tmp_path / "out")]) == 0
    loaded = read_file(
        tmp_path / "out" / "segmentation.seg.nrrd",
        "vtkMRMLSegmentationNode",
        "vtkMRMLSegmentationStorageNode",
    )
    t1 = read_volume_file(path)
    made = SegmentationLogic().segment(t1)

    def described(node, key):
        segment, tag = node.GetSegmentation().GetSegment(key), vtk.reference("")
        segment.GetTag("TerminologyEntry", tag)
        return segment.GetName(), segment.GetColor(), segment.GetLabelValue(), str(tag)

    assert loaded.GetSegmentation().GetSegmentIDs() == ("csf", "gm", "wm")
    for key in ("csf", "gm", "wm"):
        assert described(loaded, key) == described(made.segmentation, key)
        assert np.array_equal(*(segment_voxels(n, key, t1) for n in (loaded, made.segmentation)))
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert report["volumes_ml"] == pytest.approx(made.volumes_ml, rel=1e-6)


def test_the_commands_transform_file_moves_a_volume_as_the_logic_does(scene, tmp_path):
    moving = sitk.Image(coarse("T2"))
    moving.SetDirection(rigid((8, 0, -10))[:3, :3].ravel())
    paths = [tmp_path / "fixed.nrrd", tmp_path / "moving.nrrd"]
    for image, path in zip((coarse("T1"), moving), paths, strict=True):
        sitk.WriteImage(image, path)
    assert main(["register", *map(str, paths), "-o", str(tmp_path / "out")]) == 0
    tfm = tmp_path / "out" / "transform.tfm"
    loaded = read_file(tfm, "vtkMRMLTransformNode", "vtkMRMLTransformStorageNode")
    made = RegistrationLogic().register(*map(read_volume_file, paths)).transform
    assert np.allclose(*map(slicer.util.arrayFromTransformMatrix, (loaded, made)), atol=0.01)


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["segment", "té 1.nrrd", "-o", "out", "--q-csf", "0.3"], 0),
        (["segment", "missing.nii", "-o", "out"], 2),
        (["segment", "--no-such-flag"], 2),
        (["segment", "--help"], 0),
    ],
)
def test_headless_slicer_takes_the_same_arguments_and_gives_the_same_status(
    scene, tmp_path, monkeypatch, capsys, words, status
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    sitk.WriteImage(coarse("T1"), tmp_path / "té 1.nrrd")
    assert main(words) == status
    from_shell = capsys.readouterr()
    assert run_python_script(SCRIPT, ["--", *words]) == status
    from_slicer = capsys.readouterr()
    assert from_slicer.out == from_shell.out
    assert from_slicer.err.splitlines()[-1:] == from_shell.err.splitlines()[-1:]
