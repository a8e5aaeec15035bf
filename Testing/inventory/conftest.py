import pytest

from dicom_export import tiny, write_series
from MSAtrophyLib.inventory.pipeline import take_inventory

JOAO = {"PatientName": "Gonçalves^João", "PatientID": "H4711", "PatientBirthDate": "19710305"}
DAY = {"StudyDate": "20200304", "PatientSex": "M"}
THICK = tiny(6, 16)


@pytest.fixture
def export(tmp_path):
    def add(number, description, timing, image=THICK, folder="", **tags):
        home = tmp_path / "export" / folder
        write_series(home, image, number, description, timing, **(JOAO | DAY | tags))

    return add


@pytest.fixture
def listed(tmp_path):
    return lambda **options: take_inventory(tmp_path / "export", tmp_path / "out", **options)
