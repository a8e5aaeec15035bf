import json
import shutil

import numpy as np
import pytest

from dicom_export import tiny
from MSAtrophyLib.cohort.pipeline import check_cohort
from QEntropyBatch.main import main
from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.progress import Progress
from QEntropyCommon.reading import files_of, read_scan


def codes(found):
    return {notice.code for notice in found.warnings}


@pytest.mark.parametrize(
    ("description", "timing", "tags", "kind"),
    [
        ("t1_mprage_sag_p2_iso", "mprage", {}, "T1"),
        ("", "spin echo", {}, "T1"),
        ("Ax T1 FLAIR", "mprage", {"EchoTime": 24, "InversionTime": 860}, "T1"),
        ("sT1W_3D_TFE", "none", {}, "T1"),
        ("3DT1", "none", {}, "T1"),
        ("Sag BRAVO", "none", {"RepetitionTime": 8, "EchoTime": 3, "InversionTime": 450}, "T1"),
        ("t2_tirm_tra_dark-fluid", "flair", {}, "FLAIR"),
        ("3D_Brain_VIEW_FLAIR", "t2", {}, "FLAIR"),
        ("Ax T2 FLAIR", "none", {}, "FLAIR"),
        ("pd+t2_tse_tra", "t2", {}, "T2"),
        ("pd+t2_tse_tra", "t2", {"EchoTime": 12}, ""),
        ("T2W_TSE", "none", {}, "T2"),
        ("Ax T2* GRE", "none", {}, ""),
        ("t2_fl2d_tra", "spin echo", {"EchoTime": 20, "ScanningSequence": "GR"}, ""),
        ("AAHead_Scout", "spin echo", {}, ""),
        ("3-Plane Loc", "t2", {}, ""),
        ("b1000", "t2", {"ScanningSequence": ["EP", "SE"]}, ""),
        ("TOF_3D", "spin echo", {}, ""),
        ("t1_mp2rage_INV1", "mprage", {}, ""),
        ("t1_mp2rage_UNI", "mprage", {}, "T1"),
        ("mp2rage_T1_Images", "mprage", {"ImageType": ["DERIVED", "PRIMARY", "T1 MAP"]}, ""),
        ("mp2rage_T1_Images", "mprage", {"ImageType": ["DERIVED", "PRIMARY", "T1", "MAP"]}, ""),
        ("t1_tse_sag_cspine", "spin echo", {}, ""),
        ("T1", "mprage", {"ImageType": ["ORIGINAL", "PRIMARY", "P"]}, ""),
        ("T1", "none", {"Modality": "CT"}, ""),
    ],
)
def test_a_series_is_known_by_its_timing_and_its_name(
    export, listed, description, timing, tags, kind
):
    export(1, description, timing, **tags)
    assert listed().tables["series"]["kind"] == [kind]


def test_the_best_t1_is_3d_original_and_plain_and_the_rest_say_why_not(export, listed, tmp_path):
    export(1, "T1 slab", "mprage", tiny(2, 10))
    export(2, "T1 pre gad", "mprage", tiny())
    export(3, "T1 SE", "spin echo")
    export(4, "T1 MPR", "mprage", tiny(), ImageType=["DERIVED", "SECONDARY"])
    export(5, "T1+C", "mprage", tiny())
    export(6, "T1", "mprage", tiny(), ContrastBolusAgent="Gadovist")
    export(7, "FLAIR", "flair")
    found = listed()
    series = found.tables["series"]
    assert series["chosen"] == ["no", "yes", "no", "no", "no", "no", "yes"]
    words = (
        "only 20 mm",
        "timing and name",
        "not 3D",
        "derived",
        "after contrast",
        "after contrast",
    )
    assert all(word in reason for word, reason in zip(words, series["reason"], strict=False))
    assert codes(found) == set()
    (visit,) = check_cohort(found.study, tmp_path / "results").visits
    assert (visit.subject, visit.when, visit.extras["age"]) == ("H4711", "2020-03-04", "48")
    assert read_scan(visit.files["t1"]).image.GetSize() == (4, 4, 48)
    assert len(files_of(visit.files["flair"])) == 16


def test_doubts_and_changes_of_scanner_and_protocol_are_said(export, listed):
    export(1, "T1", "mprage")
    export(2, "T1 repeat", "mprage")
    export(1, "T1 gd", "mprage", tiny(), StudyDate="20210101", ManufacturerModelName="Two")
    export(1, "T2", "t2", StudyDate="20220101")
    found = listed()
    expected = {"series_unsure", "scanner_changed", "protocol_changed", "contrast_agent_differs"}
    assert codes(found) == {*expected, "no_t1"}
    first, second = found.tables["study"]["notes"]
    assert "hardly better than series 1" in first
    assert "from Acme One 3 T" in second
    assert "slice spacing from 6 to 2" in second


def test_no_name_or_birth_date_reaches_any_output(export, tmp_path, capsys):
    export(1, "T1 GONCALVES joão 05.03.1971", "mprage", folder="Gonçalves_João/19710305")
    export(
        1,
        "T1",
        "mprage",
        folder="x",
        PatientName="Li^Maria",
        PatientID="MariaLi2",
        PatientBirthDate="",
    )
    export(1, "T1", "mprage", folder="y", PatientName="Okafor^N", PatientID="", StudyDate="")
    shutil.make_archive(tmp_path / "export" / "Okafor", "zip", tmp_path / "export" / "y")
    shutil.rmtree(tmp_path / "export" / "y")
    (tmp_path / "export").rename(home := tmp_path / "Maria and others")
    assert main(["inventory", str(home), "-o", str(tmp_path / "out")]) == 0
    written = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    text = " ".join(
        [*capsys.readouterr(), *(p.name + p.read_text(encoding="utf-8") for p in written)]
    )
    for private in ("gon", "joão", "joao", "maria", "okafor", "19710305", "03.1971"):
        assert private not in text.lower()
    visits = check_cohort(tmp_path / "out" / "study.csv", tmp_path / "results").visits
    assert [read_scan(visit.files["t1"]).image.GetDepth() for visit in visits] == [16] * 3


def test_people_who_share_an_id_are_kept_apart_and_a_code_stays_a_code(export, listed):
    export(1, "T1", "mprage")
    export(1, "T1", "mprage", PatientBirthDate="19800101", PatientName="Other^One")
    export(1, "T1", "mprage", PatientID="MS_012", PatientName="MS_012")
    export(1, "T1", "mprage", PatientID="9", PatientName="Maiden^A", StudyDate="20100101")
    export(1, "T1", "mprage", PatientID="9", PatientName="Married^A")
    found = listed()
    subjects = found.tables["study"]["subject"]
    assert (subjects[:3], len(set(subjects))) == (["9", "9", "MS_012"], 4)
    assert codes(found) == {"identity_unsure"}


def test_unreadable_files_are_counted_and_the_rest_is_listed(export, listed, tmp_path):
    export(1, "T1", "mprage")
    home = tmp_path / "export"
    (home / "cut").write_bytes(next(home.iterdir()).read_bytes()[:400])
    (home / "noise").write_bytes(np.random.default_rng(0).bytes(999))
    (home / "broken.zip").write_bytes(b"PK\x03\x04")
    (home / "loop").symlink_to(home)
    steps = []
    found = listed(progress=Progress(lambda _, text: steps.append(text)))
    assert found.summary == {"Files": "18", "Series": "1", "Subjects": "1", "Visits": "1"}
    assert found.warnings[0].message.startswith("2 files")
    assert "Reading headers: 0 of 18 files" in steps
    with pytest.raises(Cancelled):
        listed(progress=Progress(cancelled=lambda: True))


def test_an_edited_table_is_not_overwritten_and_a_moved_export_is_named(export, listed, tmp_path):
    export(1, "T1", "mprage")
    listed()
    found = listed()
    found.study.write_text(found.study.read_text() + "mine")
    with pytest.raises(InputError, match="your own edits"):
        listed()
    (tmp_path / "export").rename(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="moved or renamed"):
        read_scan(tmp_path / "out" / found.tables["study"]["t1"][0])
    assert json.loads((tmp_path / "out" / "report.json").read_text())["visits"] == 1
