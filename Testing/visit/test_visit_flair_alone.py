import csv
import json

import pytest
import SimpleITK as sitk

from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.tables import repeatability_table
from QEntropyBatch.main import main
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import same_grid


@pytest.fixture(scope="module")
def alone(moved_flair):
    return measure(flair=moved_flair)


def test_a_flair_gives_the_brain_the_ventricles_and_the_lesions(alone, patient, moved_flair):
    assert same_grid(alone.labels, moved_flair)
    assert set(alone.volumes_ml) == {"brain", "central_csf", "lesion"}
    for key, share in (("brain", 0.04), ("central_csf", 0.15), ("lesion", 0.25)):
        assert alone.volumes_ml[key] == pytest.approx(patient.volumes_ml[key], rel=share)
    assert sum(place["count"] for place in alone.lesions_by_place.values()) == alone.lesion_count


def test_the_rest_is_empty_and_the_reason_is_given(alone):
    assert (alone.regions, alone.black_hole_ml) == (None, None)
    assert alone.regions_ml == alone.normalised_ml == {}
    assert list(alone.indices) == ["ca_i"]
    assert [notice.code for notice in alone.warnings] == ["flair_only"]


def test_measuring_its_labels_again_invents_nothing(alone):
    assert measure_labels(alone.labels, alone).volumes_ml == pytest.approx(alone.volumes_ml)


def test_it_is_not_compared_with_a_t1(alone, measured):
    with pytest.raises(InputError, match="like with like"):
        repeatability_table(alone, measured)


@pytest.mark.parametrize("contrast", ["t1", "t2"])
def test_another_series_given_as_the_only_flair_is_pointed_out(still_scans, contrast):
    codes = {notice.code for notice in measure(flair=still_scans[contrast]).warnings}
    assert "not_flair" in codes


def test_what_needs_a_t1_is_refused(still_scans):
    with pytest.raises(InputError, match="needs a T1"):
        measure(None, MeasureSettings(method="paper"), flair=still_scans["flair"])
    with pytest.raises(InputError, match="neither a T1 nor a FLAIR"):
        measure(t2=still_scans["t2"])


def test_the_command_says_which_series_gave_the_volumes(still_scans, tmp_path):
    sitk.WriteImage(still_scans["flair"], tmp_path / "flair.nii")
    assert main(["measure", "--flair", str(tmp_path / "flair.nii"), "-o", str(tmp_path)]) == 0
    (row,) = csv.DictReader((tmp_path / "measures.csv").read_text().splitlines())
    assert (row["volumes_from"], row["gm_ml"], row["bpf"], row["thalamus_ml"]) == (
        "FLAIR",
        "",
        "",
        "",
    )
    report = json.loads((tmp_path / "report.json").read_text())
    assert float(row["brain_ml"]) == report["volumes_ml"]["brain"]
    assert not (tmp_path / "regions.nii.gz").exists()
    assert main(["measure", "-o", str(tmp_path)]) == 2
