"""Names and birth dates stay out of every file, and harmless IDs stay in."""

import gzip
import zipfile

import pytest

from dicom_export import write_series
from MSAtrophyLib.cohort.pipeline import run_cohort
from QEntropyCommon.phantom import Phantom


def every_byte(folder):
    for path in folder.rglob("*"):
        yield str(path.relative_to(folder)).encode()
        if path.suffix == ".npz":
            with zipfile.ZipFile(path) as archive:
                yield from map(archive.read, archive.namelist())
        elif path.is_file():
            yield gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def leaks(folder, *words):
    content = b" ".join(every_byte(folder)).lower()
    return [word for word in words if word.lower().encode() in content]


@pytest.mark.parametrize(
    ("name", "identifier", "description", "private"),
    [
        ("Surname^Given MS012", "Surname_MS012", "", "Surname"),
        ("Müller^Jörg", "MUELLER_1", "", "MUELLER"),
        ("MUELLER^JOERG", "7", "Müller", "ller"),
        ("Søndergård^Åse", "SOENDERGAARD", "", "SOENDERGAARD"),
        ("Иванов^Юрий", "IVANOV1", "Yuriy", "IVANOV Yuri"),
        ("Wang^Xiaoming=王^小明", "7", "王小明", "王 小"),
        ("Yamada^Taro", "山田1", "やまだ", "山田 やま"),
        ("Okafor2^N", "okafor2", "", "okafor"),
        ("O'Brien^Li", "OBRIEN", "LiOBrien", "brien"),
        *(
            ("Okafor^N", "7", date, date)
            for date in ("17.3.1980", "3/17/80", "1980年3月17日", "17MAR1980", "17031980")
        ),
        ("Okafor^N", "X_1980-03-17", "", "1980-03"),
    ],
)
def test_no_spelling_of_a_name_or_birth_date_is_written(
    export, listed, tmp_path, name, identifier, description, private
):
    who = {"PatientName": name, "PatientID": identifier, "PatientBirthDate": "19800317"}
    export(1, f"T1 {description}", "mprage", **who)
    assert listed().tables["series"]["description"][0].startswith("T1")
    assert leaks(tmp_path / "out", *private.split()) == []


@pytest.mark.parametrize(
    "people",
    [
        {"ANON0042": "ANON"},
        {"Patient12": "Anonymous^Patient"},
        {"XYZ012_V1": "XYZ012"},
        {"OPERA_01": "OPERA_01", "OPERA_02": "OPERA_02"},
    ],
)
def test_an_id_that_names_nobody_is_kept(export, listed, people):
    for identifier, name in people.items():
        export(1, "T1", "mprage", PatientName=name, PatientID=identifier)
    assert listed().tables["study"]["subject"] == list(people)


def test_a_folder_named_after_the_patient_reaches_no_byte_of_a_cohort(listed, tmp_path):
    who = {"PatientName": "Surname^Given", "PatientBirthDate": "19800317", "PatientID": "S1"}
    home = tmp_path / "export" / "SURNAME_GIVEN_19800317"
    write_series(home, Phantom().scan("T1", 4.0), 1, "T1 Surname", "mprage", **who)
    write_series(home, Phantom().scan("T1", 8.0) * 0, 1, "T1", "mprage", **who | {"PatientID": "2"})
    cohort = run_cohort(listed().study, tmp_path / "out" / "results")
    assert (len(cohort.failures), len(cohort.tables["visits"]["subject"])) == (1, 2)
    assert leaks(tmp_path / "out", "surname", "19800317") == []
