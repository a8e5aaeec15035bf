import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.visit.default.contrasts import refined_fractions
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import CENTRAL_CSF, LESION, WM

UNREGISTERED = MeasureSettings(register_series=False)


def overlap(found, truth, label):
    one, other = voxels(found) == label, voxels(truth) == label
    return 2 * (one & other).sum() / (one.sum() + other.sum())


def codes(result):
    return {warning.code for warning in result.warnings}


def test_volumes_match_the_phantom(measured, patient):
    tolerances = {"intracranial": 0.04, "brain": 0.02, "central_csf": 0.08, "lesion": 0.15}
    for name, tolerance in tolerances.items():
        assert measured.volumes_ml[name] == pytest.approx(patient.volumes_ml[name], rel=tolerance)
    assert not codes(measured) - {"thick_slices"}


def test_lesions_are_found_on_a_flair_that_moved(measured, true_labels):
    assert overlap(measured.labels, true_labels, LESION) > 0.8
    assert measured.lesion_count == 8
    assert sum(lesion.volume_ml for lesion in measured.lesions) == pytest.approx(
        measured.volumes_ml["lesion"]
    )


def test_the_flair_loses_its_shading(measured, true_labels):
    white = voxels(measured.flair)[ndimage.binary_erosion(voxels(true_labels) == WM)]
    assert white.std() / white.mean() < 0.02


def test_lesion_voxels_hold_no_grey_matter_or_csf(measured):
    lesion = voxels(measured.labels) == LESION
    for key in ("gm", "peripheral_csf", "central_csf"):
        assert not voxels(measured.fractions[key])[lesion].any()


def test_other_series_leave_the_intracranial_volume_alone(measured, measured_t1):
    wanted = pytest.approx(measured.segmentation.volumes_ml["intracranial"], rel=1e-4)
    assert measured.volumes_ml["intracranial"] == wanted
    assert measured_t1.volumes_ml["intracranial"] == wanted
    assert min(voxels(share).min() for share in measured.fractions.values()) > -1e-6


def test_without_a_flair_the_lesion_load_is_absent(measured_t1):
    assert "lesion" not in measured_t1.volumes_ml
    assert measured_t1.lesions is None


def test_a_healthy_brain_gets_no_lesions_even_with_a_bright_ventricular_rim():
    healthy = Phantom(seed=2, lesion_count=0)
    t1, flair = healthy.scan("T1", 1.5), healthy.scan("FLAIR", 1.5, noise_percent=5)
    ventricles = voxels(healthy.labels(t1)) == CENTRAL_CSF
    rim = ndimage.binary_dilation(ventricles) & ~ventricles
    flair = like(np.where(rim, np.float32(190), voxels(flair)), flair)
    assert measure(t1, UNREGISTERED, flair=flair).volumes_ml["lesion"] < 0.05


@pytest.mark.parametrize(("scale", "degrees"), [(0.45, (0, 0, 0)), (1.7, (-15, 10, 20))])
def test_ventricles_are_found_on_a_t1_from_slits_to_very_large(scale, degrees):
    head, placement = Phantom(seed=3, lesion_count=0, ventricle_scale=scale), pose(degrees)
    t1 = head.scan("T1", 2.0, pose=placement)
    assert overlap(measure(t1).labels, head.labels(t1, placement), CENTRAL_CSF) > 0.85


def test_results_do_not_depend_on_storage_order_or_threads(still_scans, measured_t1):
    t1, threads = still_scans["t1"], sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
    try:
        found = measure(sitk.DICOMOrient(t1, "PIL"))
    finally:
        sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(threads)
    assert found.volumes_ml == pytest.approx(measured_t1.volumes_ml, rel=1e-9)
    assert np.array_equal(voxels(sitk.DICOMOrient(found.labels, "LPS")), voxels(measured_t1.labels))


@pytest.mark.parametrize(("noise", "remaining"), [(0.03, 0.9), (3.0, 1.01)])
def test_a_clear_series_corrects_a_noisy_t1_and_a_noisy_one_does_no_harm(noise, remaining):
    rng = np.random.default_rng(0)
    white = np.clip(0.5 + 1.5 * np.sin(np.arange(60) / 5), 0, 1)[:, None, None] * np.ones((40, 40))
    t1, t2 = (white + rng.normal(0, sd, white.shape) for sd in (0.15, noise))
    seen = t1.clip(0, 1).astype(np.float32)
    fractions = {"csf": np.zeros_like(seen), "gm": 1 - seen, "wm": seen}
    refined = refined_fractions(fractions, t1, [-t2], np.ones(white.shape, bool))
    assert np.std(refined["wm"] - white) < remaining * np.std(seen - white)


def test_the_users_masks_replace_the_automatic_ones(still_scans, true_labels):
    lesions = true_labels == LESION
    lesions[:4, :8, :8] = 1
    found = measure(still_scans["t1"], mask=true_labels, lesion_mask=lesions)
    assert overlap(found.labels, true_labels, LESION) == 1
    assert np.array_equal(voxels(found.labels) > 0, voxels(true_labels) > 0)
    assert "lesion_mask_outside" in codes(found)


def test_swapped_series_are_pointed_out(still_scans):
    found = measure(
        still_scans["t1"], UNREGISTERED, t2=still_scans["flair"], flair=still_scans["t2"]
    )
    assert {"not_t2", "not_flair"} <= codes(found)


def test_a_flair_that_misses_part_of_the_brain_is_pointed_out(still_scans):
    found = measure(still_scans["t1"], UNREGISTERED, flair=still_scans["flair"][:, :, :58])
    assert "series_incomplete" in codes(found)
    with pytest.raises(InputError, match="FLAIR covers only"):
        measure(still_scans["t1"], UNREGISTERED, flair=still_scans["flair"][:, :, :30])


def test_unusable_inputs_are_refused_before_computing(still_scans):
    t1 = still_scans["t1"]
    elsewhere = t1[40:50, 40:50, 40:50] > 50
    elsewhere.SetOrigin((900, 0, 0))
    for given, cause in (
        ({"flair": t1}, "FLAIR is the same scan as the T1"),
        ({"t2": t1 * 0}, "T2 is blank"),
        ({"mask": t1 < 0}, "mask is empty"),
        ({"lesion_mask": elsewhere}, "lesion mask lies outside"),
    ):
        with pytest.raises(InputError, match=cause):
            measure(t1, **given)


def test_a_run_can_be_cancelled(still_scans):
    seen = []
    progress = Progress(lambda fraction, _: seen.append(fraction), lambda: len(seen) > 1)
    with pytest.raises(Cancelled):
        measure(still_scans["t1"], progress=progress)
