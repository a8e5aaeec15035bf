"""What Windows and shared drives do, injected here."""

import ctypes
import errno
import os
import platform
import stat
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyBatch.main import console
from QEntropyCommon import __version__
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import voxels
from QEntropyCommon.reading import read_scan
from QEntropyCommon.system import scratch
from QEntropyCommon.system.outputs import staged_folder
from QEntropyCommon.writing import write_image

NAMES = ("a.nii", "measures.csv", "report.json", "sub/z.txt")


def fill(folder, text):
    with staged_folder(folder) as stage:
        (stage / "sub").mkdir()
        for name in NAMES:
            (stage / name).write_text(text)
        return stat.S_IMODE(stage.stat().st_mode)


@pytest.mark.parametrize("locked", NAMES)
def test_an_open_file_is_named_and_leaves_the_old_results_whole(tmp_path, hold_open, locked):
    fill(tmp_path, "old")
    hold_open(tmp_path / locked)
    with pytest.raises(InputError, match=rf"{Path(locked).name} cannot be replaced.*close"):
        fill(tmp_path, "new")
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["old"] * 4


def test_a_failure_among_the_new_files_brings_the_old_ones_back(tmp_path, monkeypatch):
    fill(tmp_path, "old")
    replace = Path.replace

    def fail_on_the_last(source, target):
        if source.name == "report.json" and source.read_text() == "new":
            raise OSError(errno.EIO, "The network name is no longer available")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_on_the_last)
    with pytest.raises(InputError, match="as it was"):
        fill(tmp_path, "new")
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["old"] * 4


def test_files_are_made_in_a_folder_that_is_as_open_as_any_new_one(tmp_path):
    """On Windows they keep its permissions when they move."""
    (usual := tmp_path / "usual").mkdir()
    assert fill(tmp_path, "new") == stat.S_IMODE(usual.stat().st_mode)


def test_itk_never_sees_an_accent_even_from_the_temporary_folder(tmp_path, monkeypatch):
    (home := tmp_path / "João").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    seen, write, name = [], sitk.WriteImage, sitk.ImageFileReader.SetFileName
    monkeypatch.setattr(sitk, "WriteImage", lambda i, n: seen.append(n) or write(i, n))
    monkeypatch.setattr(
        sitk.ImageFileReader, "SetFileName", lambda r, n: seen.append(n) or name(r, n)
    )
    values = np.arange(125, dtype=np.float32).reshape(5, 5, 5)
    write_image(sitk.GetImageFromArray(values), home / "a.nrrd")
    assert np.array_equal(voxels(read_scan(home / "a.nrrd").image), values)
    assert [name.isascii() for name in seen] == [True, True]
    assert os.listdir(tmp_path) == ["João"]  # noqa: PTH208

    monkeypatch.setattr(scratch, "_candidates", lambda: [str(home), str(tmp_path / "absent")])
    with pytest.raises(InputError, match="TMPDIR"):
        read_scan(home / "a.nrrd")


@pytest.mark.parametrize("suffix", [".nhdr", ".mhd"])
@pytest.mark.parametrize("name", ["João/t1", "plain/cérebro"])
def test_itk_never_sees_an_accent_in_a_detached_header_or_its_voxel_file(
    tmp_path, monkeypatch, name, suffix
):
    (path := tmp_path / f"{name}{suffix}").parent.mkdir()
    values = np.arange(125, dtype=np.float32).reshape(5, 5, 5)
    sitk.WriteImage(sitk.GetImageFromArray(values), str(path))
    choose = sitk.ImageFileReader.SetFileName

    def as_on_windows(reader, header):
        assert header.isascii()
        assert Path(header).read_bytes().isascii()
        choose(reader, header)

    monkeypatch.setattr(sitk.ImageFileReader, "SetFileName", as_on_windows)
    assert np.array_equal(voxels(read_scan(path).image), values)


def test_the_command_starts_where_the_c_library_cannot_be_asked(monkeypatch, capsys):
    def refuse(*_):
        raise OSError(errno.EINVAL, "cannot be opened")

    monkeypatch.setattr(platform, "libc_ver", refuse)
    monkeypatch.setattr(ctypes, "CDLL", refuse)
    monkeypatch.setattr(sys, "argv", ["qentropy", "--version"])
    monkeypatch.setattr(os, "environ", dict(os.environ))
    assert console() == 0
    assert __version__ in capsys.readouterr().out
