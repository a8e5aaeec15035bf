import numpy as np
import pytest
import SimpleITK as sitk

from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.regions.table import REGION_NUMBERS
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import Phantom
from QEntropyCommon.tissues import GM, LESION, WM


def test_structures_have_the_phantoms_volumes_and_places(measured, patient, still_scans):
    truth, found = voxels(patient.regions(still_scans["t1"])), voxels(measured.regions)
    for key in ("thalamus_left", "thalamus_right", "putamen", "cortex_left", "cerebellum"):
        ours, true = np.isin(found, REGION_NUMBERS[key]), np.isin(truth, REGION_NUMBERS[key])
        assert 2 * (ours & true).sum() / (ours.sum() + true.sum()) > 0.85, key
        assert measured.regions_ml[key] == pytest.approx(true.sum() * 0.008, rel=0.12), key


def test_the_structures_share_out_the_whole_brain(measured):
    volumes, fluid = measured.structures.ml_by_number, (4, 43, 14, 15)
    shared_ml = sum(ml for number, ml in volumes.items() if number not in fluid)
    assert shared_ml == pytest.approx(measured.volumes_ml["brain"], rel=0.005)
    brain = np.isin(voxels(measured.labels), (GM, WM, LESION))
    assert (voxels(measured.regions)[brain] > 0).mean() > 0.995
    found = measured.regions_ml
    assert found["thalamus"] == pytest.approx(found["thalamus_left"] + found["thalamus_right"])
    nuclei = ("thalamus", "caudate", "putamen", "pallidum")
    assert found["deep_gm"] == pytest.approx(sum(found[key] for key in nuclei))


def test_a_lesion_in_the_thalamus_does_not_eat_into_it(still_scans, measured_t1):
    inner = sitk.BinaryErode(measured_t1.regions == 10, [2] * 3)
    t1 = like(voxels(still_scans["t1"]) * np.float32(1 - 0.3 * voxels(inner)), inner)
    found = measure(t1, lesion_mask=inner)
    assert found.volumes_ml["lesion"] > 0.08 * measured_t1.regions_ml["thalamus_left"]
    wanted = pytest.approx(measured_t1.regions_ml["thalamus_left"], rel=0.03)
    assert found.regions_ml["thalamus_left"] == wanted


def test_normalised_volumes_follow_atrophy_and_not_head_size(patient, still_scans, measured_t1):
    larger = sitk.Image(still_scans["t1"])
    larger.SetSpacing([2.16] * 3)
    found, before = measure(larger), measured_t1.normalised_ml["brain"]
    assert found.volumes_ml["brain"] > 1.24 * measured_t1.volumes_ml["brain"]
    assert found.normalised_ml["brain"] == pytest.approx(before, rel=0.01)
    assert before == pytest.approx(1500 * measured_t1.indices["bpf"])
    shrunken = Phantom(patient.seed, patient.lesion_count, recession_mm=0.4)
    true_ratio = shrunken.volumes_ml["brain"] / patient.volumes_ml["brain"]
    after = measure(shrunken.scan("T1", 2.0)).normalised_ml["brain"]
    assert 1 - after / before == pytest.approx(1 - true_ratio, rel=0.2)


def test_an_erased_structure_has_no_volume_and_unknown_numbers_are_refused(measured):
    erased = sitk.ChangeLabel(measured.regions, {10: 0})
    found = measure_labels(measured.labels, measured, regions=erased)
    assert found.regions_ml["thalamus_left"] == 0
    assert found.regions_ml["thalamus"] == pytest.approx(measured.regions_ml["thalamus_right"])
    assert found.warnings[-1].code == "edited_labels"
    with pytest.raises(InputError, match="other values"):
        measure_labels(measured.labels, measured, regions=sitk.ChangeLabel(erased, {49: 200}))


def test_the_papers_method_has_no_structures(measured_by_paper):
    assert (measured_by_paper.regions, measured_by_paper.regions_ml) == (None, {})
    assert set(measured_by_paper.normalised_ml) == {"brain", "gm", "wm"}
