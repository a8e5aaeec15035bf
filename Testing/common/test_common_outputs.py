import csv
from dataclasses import dataclass

import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.pictures.slices import Plane, tile
from QEntropyCommon.pictures.style import TILE_PIXELS
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import Settings, setting
from QEntropyCommon.system.outputs import staged_folder
from QEntropyCommon.tables import Column, Table, write_csv
from QEntropyCommon.writing import write_image


def fill(folder, inputs=(), then_fail=False):
    with staged_folder(folder, inputs) as stage:
        (stage / "result.txt").write_text("new")
        if then_fail:
            raise Cancelled


def test_a_finished_run_leaves_only_its_files(tmp_path):
    fill(tmp_path / "a" / "b")
    assert [path.name for path in (tmp_path / "a" / "b").iterdir()] == ["result.txt"]


def test_a_failed_run_leaves_nothing_new_and_keeps_what_was_there(tmp_path):
    (tmp_path / "result.txt").write_text("old")
    for folder in (tmp_path, tmp_path / "a" / "b"):
        with pytest.raises(Cancelled):
            fill(folder, then_fail=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "result.txt").write_text("scan")
    with pytest.raises(InputError, match="is an input"):
        fill(tmp_path, [tmp_path / ".." / tmp_path.name / "result.txt"])
    assert (tmp_path / "result.txt").read_text() == "scan"


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        fill(tmp_path / "file" / "out")


def test_csv_keeps_precision_and_text_stays_text(tmp_path):
    texts = ["=1+1", "-2+3", "@x", "-1.5", 'Jo"ão,\n', "007"]
    numbers = [1 / 3, -2.0, None, np.float64(0.1), 7, float("nan")]
    write_csv(Table("t", [Column("text", texts), Column("x_ml", numbers)]), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        found_texts, found_numbers = zip(*list(csv.reader(file))[1:], strict=True)
    assert found_texts == ("'=1+1", "'-2+3", "'@x", "-1.5", 'Jo"ão,\n', "007")
    assert found_numbers == (repr(1 / 3), "-2.0", "", "0.1", "7", "")


@pytest.mark.parametrize("name", ["João 1.nii.gz", "a.nrrd"])
def test_written_images_keep_their_values_and_lose_header_text(tmp_path, name):
    image = sitk.GetImageFromArray(np.arange(64, dtype=np.float32).reshape(4, 4, 4))
    image.SetMetaData("descrip", "Some Patient")
    write_image(image, tmp_path / name)
    again = sitk.ReadImage(str((tmp_path / name).rename(tmp_path / f"b{name[name.index('.') :]}")))
    assert again[1, 2, 3] == 57
    assert not any("Patient" in again.GetMetaData(key) for key in again.GetMetaDataKeys())


@dataclass(frozen=True, kw_only=True)
class Example(Settings):
    q: float = setting(1.0, "An index.", above=0, maximum=5)
    bins: int = setting(64, "A count.", minimum=2)


@pytest.mark.parametrize(
    "wrong",
    [{"q": 0}, {"q": 6}, {"q": np.nan}, {"q": "1"}, {"q": True}, {"bins": 2.5}, {"method": "x"}],
)
def test_an_impossible_setting_is_refused_by_name(wrong):
    with pytest.raises(InputError, match=f"setting {next(iter(wrong))} "):
        Example(**wrong)


def test_nested_progress_maps_onto_the_whole_and_can_be_cancelled():
    seen = []
    progress = Progress(lambda fraction, _: seen.append(fraction), lambda: bool(seen))
    progress.part(0.5, 1).part(0, 0.5).step(0.5, "")
    assert seen == [0.625]
    with pytest.raises(Cancelled):
        progress.quiet().step(1, "")


@pytest.mark.parametrize("grey", [0, 0.55, 0.92])
def test_a_caption_and_the_sides_can_be_read_on_any_grey(grey):
    scan = np.full((TILE_PIXELS, TILE_PIXELS, 3), grey)
    picture = np.asarray(tile(scan, Plane("axial", sitk.Image(), "RL"), "new, +0.11 mL"), int)
    middle = slice(TILE_PIXELS // 2 - 10, TILE_PIXELS // 2 + 10)
    for lettering in (picture[3:18, 3:100], picture[middle, 3:20], picture[middle, -20:-3]):
        assert np.ptp(lettering) > 180
