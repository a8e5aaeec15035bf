import json

import numpy as np
import pytest
import SimpleITK as sitk
from PIL import Image

from benchmarks import registration_experiments
from QEntropyBatch.main import main
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import matrix_of, place, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.writing import write_transform
from registration.scenes import SPACING_MM, TRUTH
from TsallisRegistrationLib.transforms import rire
from TsallisRegistrationLib.transforms.files import read_transform
from TsallisRegistrationLib.transforms.target_error import target_error_mm

# A quarter turn about z, then a shift of (10.5, -20, 3), of a volume 30 × 20 × 12 mm.
TABLE = """Transformation Parameters
Patient number: 001
Point   x     y     z     new_x  new_y  new_z
1       0.0   0.0   0.0   10.5   -20.0  3.0
2       30.0  0.0   0.0   10.5   10.0   3.0
3       0.0   20.0  0.0   -9.5   -20.0  3.0
4       30.0  20.0  0.0   -9.5   10.0   3.0
5       0.0   0.0   12.0  10.5   -20.0  15.0
6       30.0  0.0   12.0  10.5   10.0   15.0
7       0.0   20.0  12.0  -9.5   -20.0  15.0
8       30.0  20.0  12.0  -9.5   10.0   15.0
"""
FROM = place(sitk.Image([16, 11, 4], sitk.sitkUInt8), np.diag([2.0, 2, 4, 1]))
TO = sitk.Image([9, 9, 9], sitk.sitkUInt8)


def read(tmp_path, content, fixed=TO, moving=FROM, name="table.txt"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_transform(path, fixed, moving)


def separated(separator):
    return "\n".join(separator.join(line.split()) for line in TABLE.splitlines())


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        ("Site: São Paulo\n" + TABLE).encode("cp1252"),
        TABLE.replace("-", "−").encode("utf-8-sig"),
        separated(","),
        separated(";").replace(".", ","),
    ],
    ids=["plain", "UTF-16", "code page", "minus sign", "CSV", "decimal commas"],
)
def test_a_table_carries_the_moving_volume_to_the_fixed_one(tmp_path, content):
    assert read(tmp_path, content).TransformPoint((-9.5, 10, 15)) == pytest.approx((30, 20, 12))


def test_a_table_of_the_fixed_volume_s_corners_is_read_the_other_way(tmp_path):
    transform = read(tmp_path, TABLE, fixed=FROM, moving=TO)
    assert transform.TransformPoint((30, 20, 12)) == pytest.approx((-9.5, 10, 15))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "0 readable rows"),
        (TABLE[:-30], "7 readable rows"),
        (TABLE + TABLE, "16 readable rows"),
        (TABLE.replace("3       0.0   20.0  0.0   -9.5", "3 0 20 0 9.5"), "point 3"),
    ],
    ids=["empty", "cut off", "two tables", "lost sign"],
)
def test_a_damaged_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_table_of_other_scans_is_refused(tmp_path):
    with pytest.raises(InputError, match="neither scan"):
        read(tmp_path, TABLE, moving=TO)


def test_a_table_ignores_headers_and_reads_back_through_them(tmp_path):
    seats = [matrix_of(pose(degrees, (5, 60, -7))) for degrees in ((10, 20, 30), (-40, 0, 5))]
    fixed = place(sitk.Image(TO), seats[0])
    moving = place(sitk.Image(FROM), seats[1] @ np.diag([2.0, 2, 4, 1]))
    transform = read(tmp_path, TABLE, fixed, moving)
    wanted = seats[1] @ matrix_of(read(tmp_path, TABLE)) @ np.linalg.inv(seats[0])
    assert matrix_of(transform) == pytest.approx(wanted)
    rire.write_table(transform, fixed, moving, tmp_path / "written.txt")
    written = np.loadtxt(tmp_path / "written.txt", skiprows=15, max_rows=8)
    assert written == pytest.approx(np.loadtxt(TABLE.splitlines()[3:]))


def test_rire_s_own_table_is_a_rigid_transform(shared_data):
    corners, matrix = rire.read_corners(shared_data / "rire/ct_T1.standard")
    assert corners[-1] == pytest.approx([333.987, 333.987, 112])
    assert np.linalg.svd(matrix[:3, :3])[1] == pytest.approx(1, abs=1e-5)


def test_an_itk_file_is_read_whole_or_not_at_all(tmp_path):
    write_transform(TRUTH, tmp_path / "whole.tfm")
    text = (tmp_path / "whole.tfm").read_text()
    assert matrix_of(read(tmp_path, text, name="José.txt")) == pytest.approx(matrix_of(TRUTH))
    for end in (text.index("Parameters"), text.index("Fixed") - 20, len(text) - 4):
        with pytest.raises(InputError, match=r"cut\.tfm"):
            read(tmp_path, text[:end], name="cut.tfm")


def test_the_target_error_of_a_shift_is_its_length_and_of_a_turn_grows_outwards(t1):
    shifted = target_error_mm(t1, pose(shift_mm=(3, 0, 4)), sitk.Transform())
    assert shifted == pytest.approx({"mean": 5, "median": 5, "maximum": 5})
    turned = target_error_mm(t1, pose((0, 0, 1)), sitk.Transform())
    assert 40 < turned["mean"] / np.radians(1) < 70 < turned["maximum"] / np.radians(1) < 120


@pytest.fixture(scope="module")
def files(tmp_path_factory, t1, posed):
    folder = tmp_path_factory.mktemp("registration")
    sitk.WriteImage(t1, folder / "t1.nii")
    sitk.WriteImage(posed("T2"), folder / "t2.nii")
    write_transform(TRUTH, folder / "truth.tfm")
    return [str(folder / name) for name in ("t1.nii", "t2.nii", "truth.tfm")]


def test_the_command_writes_results_that_agree_with_the_truth(files, tmp_path, t1, posed, capsys):
    assert main(["register", *files[:2], "--reference", files[2], "-o", str(tmp_path)]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["target_error_mm"]["maximum"] < 0.4
    assert report["history"][-1]["value"] == report["measure"]["value"] > 1
    assert "Target error" in capsys.readouterr().out
    for name in ("transform.tfm", "transform_rire.txt"):
        written = read_transform(tmp_path / name, t1, posed("T2"))
        assert matrix_of(written) == pytest.approx(matrix_of(TRUTH), abs=0.2)
    registered = voxels(sitk.ReadImage(tmp_path / "registered.nii.gz"))[10:50]
    in_place = voxels(Phantom(seed=1).scan("T2", SPACING_MM))[10:50]
    assert np.corrcoef(registered.ravel(), in_place.ravel())[0, 1] > 0.95
    red, green, _ = np.asarray(Image.open(tmp_path / "qc.png"), int)[130:690].T
    assert min((red - green > 80).sum(), (green - red > 80).sum()) > 1000


def test_a_bad_initial_file_is_named_and_leaves_nothing(files, tmp_path, capsys):
    write_transform(pose(scale=1.2), tmp_path / "scaled.tfm")
    options = ["--initial", str(tmp_path / "scaled.tfm"), "-o", str(tmp_path / "out")]
    assert main(["register", *files[:2], *options]) == 2
    assert "scaled.tfm scales" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("experiment", "wanted"),
    [("model", "| NMI | 8 |"), ("capture", "| NMI |" + " 1 |" * 9), ("accuracy", "| +0.000 |")],
)
def test_the_experiments_print_their_tables(files, capsys, experiment, wanted):
    options = ["--measures", "NMI", "--starts", "1", "--pair", "T2", *files]
    registration_experiments.main([experiment, *options])
    assert wanted in capsys.readouterr().out


def test_a_dynamic_pet_is_registered_by_its_mean_over_time(tmp_path):
    head, moved = Phantom(), pose((4, -3, 2), (3, 2, -4))
    t1, pet = head.scan("T1", 3.0), head.scan("PET", 4.0, pose=moved)
    sitk.WriteImage(t1, tmp_path / "t1.nii")
    sitk.WriteImage(sitk.JoinSeries([pet * 0, pet * 0.5, pet]), tmp_path / "pet.nii")
    words = ["register", tmp_path / "t1.nii", tmp_path / "pet.nii", "-o", tmp_path / "out"]
    assert main(list(map(str, words))) == 0
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert [warning["code"] for warning in report["warnings"]] == ["mean_over_time"]
    found = sitk.ReadTransform(str(tmp_path / "out" / "transform.tfm"))
    assert target_error_mm(t1, found, moved.GetInverse())["mean"] < 1
