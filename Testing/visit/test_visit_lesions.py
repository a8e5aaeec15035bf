import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.lesions.filling import filled_t1
from MSAtrophyLib.lesions.places import place_of
from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, WM


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("across", "place"),
    [
        (np.s_[6:9], "juxtacortical"),
        (np.s_[8:12], "deep"),
        (np.s_[15:19], "periventricular"),
        (np.s_[5:20], "periventricular"),
        (np.s_[24:28], "infratentorial"),
        (np.s_[32:35], "deep"),
    ],
)
def test_a_lesions_place_is_the_first_rule_that_fits(across, place):
    """Along the row: cortex, white matter, a ventricle, the brainstem and the thalamus."""
    regions = np.tile(np.repeat([3, 2, 4, 16, 10], [5, 15, 4, 6, 8]), (5, 5, 1))
    lesion = np.zeros(regions.shape, bool)
    lesion[2, 2, across] = True
    assert place_of(lesion, regions, np.ones(3)) == place


def test_the_places_add_up_to_the_load(measured):
    places = measured.lesions_by_place.values()
    assert sum(place["count"] for place in places) == measured.lesion_count
    assert sum(place["volume_ml"] for place in places) == pytest.approx(
        measured.volumes_ml["lesion"]
    )


def test_black_holes_are_the_lesions_darker_than_cortex(still_scans, true_labels):
    lesions = true_labels == LESION
    numbers, _ = ndimage.label(voxels(lesions))
    values = voxels(still_scans["t1"])
    values[numbers > 0] *= np.where(numbers[numbers > 0] == 1, 0.6, 1.25)
    found = measure(like(values, lesions), lesion_mask=lesions)
    assert found.black_hole_ml == pytest.approx((numbers == 1).sum() * 0.008, rel=0.05)


def test_filling_gives_lesions_white_matters_level_and_touches_nothing_else(
    measured, measured_t1, still_scans, true_labels
):
    before, after, truth = (
        voxels(still_scans["t1"]),
        voxels(filled_t1(measured)),
        voxels(true_labels),
    )
    beside = ndimage.binary_dilation(truth == LESION, iterations=4) & ndimage.binary_erosion(
        truth == WM
    )
    assert after[truth == LESION].mean() == pytest.approx(before[beside].mean(), rel=0.03)
    far = ~ndimage.binary_dilation(voxels(measured.labels) == LESION, iterations=3)
    assert np.array_equal(after[far], before[far])
    with pytest.raises(InputError, match="FLAIR or a lesion mask"):
        filled_t1(measured_t1)


def test_a_mask_drawn_on_the_flair_moves_with_it(patient, still_scans, moved_flair, true_labels):
    drawn = patient.labels(moved_flair, pose((3, -2, 4), (5, -4, 3))) == LESION
    found = measure(still_scans["t1"], flair=moved_flair, flair_lesion_mask=drawn)
    ours, true = (voxels(labels) == LESION for labels in (found.labels, true_labels))
    assert 2 * (ours & true).sum() / (ours.sum() + true.sum()) > 0.82
    assert found.volumes_ml["lesion"] == pytest.approx(voxels(drawn).sum() * 0.008, rel=0.03)
    assert not codes(found)
    misplaced = measure(still_scans["t1"], flair=moved_flair, lesion_mask=drawn)
    assert "lesion_mask_on_flair" in codes(misplaced)
    with pytest.raises(InputError, match="needs its FLAIR"):
        measure(still_scans["t1"], flair_lesion_mask=drawn)


def test_a_mirrored_flair_is_pointed_out(still_scans):
    mirrored = like(voxels(still_scans["flair"])[..., ::-1].copy(), still_scans["flair"])
    assert "edges_disagree" in codes(measure(still_scans["t1"], flair=mirrored))


def test_4_mm_flair_slices_keep_the_load_within_a_fifth(still_scans, measured):
    found = measure(still_scans["t1"], flair=sitk.BinShrink(still_scans["flair"], [1, 1, 2]))
    assert found.volumes_ml["lesion"] == pytest.approx(measured.volumes_ml["lesion"], rel=0.2)


def test_each_lesion_of_the_generated_head_is_found_with_its_confidence(measured, true_labels):
    numbers, count = ndimage.label(voxels(true_labels) == LESION)
    assert set(numbers[voxels(measured.labels) == LESION]) >= set(range(1, count + 1))
    assert all(0.5 <= lesion.confidence <= 1 for lesion in measured.lesions)
    assert all(candidate.confidence < 0.5 for candidate in measured.candidates)


def test_a_head_without_lesions_gets_no_load():
    healthy = Phantom(seed=1, lesion_count=0)
    found = measure(healthy.scan("T1", 2.0), flair=healthy.scan("FLAIR", 2.0))
    assert found.volumes_ml["lesion"] < 0.05


@pytest.mark.parametrize("darkness", [0.5, 0.85])
def test_a_large_dark_lesion_turns_into_neither_cortex_nor_fluid(
    still_scans, true_labels, darkness
):
    truth = voxels(true_labels)
    depth = ndimage.distance_transform_edt(truth == WM)
    depth[: len(depth) * 6 // 10] = 0
    middle = np.reshape(np.unravel_index(depth.argmax(), depth.shape), (3, 1, 1, 1))
    ball = (np.linalg.norm(np.indices(truth.shape) - middle, axis=0) < 10) & (truth == WM)
    t1, flair = (
        like(voxels(still_scans[name]) * np.where(ball, np.float32(gain), 1), true_labels)
        for name, gain in (("t1", darkness), ("flair", 1.7))
    )
    before, after = measure(still_scans["t1"], flair=still_scans["flair"]), measure(t1, flair=flair)
    added_ml = after.volumes_ml["lesion"] - before.volumes_ml["lesion"]
    assert added_ml == pytest.approx(ball.sum() * 0.008, rel=0.2)
    assert np.isin(voxels(after.labels)[ball], (GM, CSF, CENTRAL_CSF)).mean() < 0.05
    assert after.regions_ml["cortex"] == pytest.approx(before.regions_ml["cortex"], rel=0.01)
    assert "unusual_anatomy" not in codes(after)


@pytest.mark.parametrize(
    ("tissues", "gain", "cause"),
    [
        ((CSF, CENTRAL_CSF), 15, "as on a T2"),
        ((WM,), 0.25, "double inversion"),
        ((GM,), 0.55, "as on a T1"),
        ((CSF,), 11, "suppression"),
    ],
)
def test_a_flair_unlike_any_that_is_known_is_pointed_out(
    still_scans, true_labels, tissues, gain, cause
):
    values = voxels(still_scans["flair"])
    values[np.isin(voxels(true_labels), tissues)] *= gain
    found = measure(still_scans["t1"], flair=like(values, true_labels))
    assert [cause in notice.message for notice in found.warnings if notice.code == "not_flair"] == [
        True
    ]
