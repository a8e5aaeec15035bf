"""What an edit does to the figures, and what a mask is taken to mean."""

from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.review.automatic import read_automatic, write_automatic
from MSAtrophyLib.review.correction import Correction, read_correction, write_correction
from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.tables import figures
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.tissues import GM, LESION, WM


def without_largest(result):
    labels = voxels(result.labels)
    numbers, _ = ndimage.label(labels == LESION, np.ones((3, 3, 3)))
    largest = numbers == np.bincount(numbers[numbers > 0]).argmax()
    return like(labels * ~largest, result.labels), largest


@pytest.mark.parametrize("name", ["measured", "measured_t1", "measured_by_paper"])
def test_no_edit_means_no_change_to_the_last_digit(name, request, tmp_path):
    result = request.getfixturevalue(name)
    write_automatic(result, tmp_path / "automatic.npz")
    stored = read_automatic(tmp_path / "automatic.npz")
    again = measure_labels(stored.labels, stored, regions=stored.regions)
    assert figures(again) == figures(stored) == figures(result)
    assert again.warnings == result.warnings


def test_an_erased_lesion_becomes_the_tissue_round_it(measured):
    labels, largest = without_largest(measured)
    found = measure_labels(labels, measured)
    assert set(voxels(found.labels)[largest]) <= {GM, WM}
    for key in ("brain", "intracranial"):
        assert found.volumes_ml[key] == pytest.approx(measured.volumes_ml[key], rel=1e-12)
    lost_ml = measured.volumes_ml["lesion"] - found.volumes_ml["lesion"]
    assert lost_ml == pytest.approx(measured.lesions[0].volume_ml)
    assert (found.lesions_from, found.automatic_lesion_ml) == (
        "reader",
        measured.volumes_ml["lesion"],
    )


def test_a_correction_outlasts_wider_outlines(measured, tmp_path):
    labels, largest = without_largest(measured)
    write_correction(Correction.between(measured.labels, labels, None, "T1"), tmp_path / "c.npz")
    grown = ndimage.binary_dilation(voxels(measured.labels) == LESION)
    wider = like(np.where(grown, np.uint8(LESION), voxels(measured.labels)), labels)
    found = read_correction(tmp_path / "c.npz").applied_to(replace(measured, labels=wider))
    assert np.array_equal(voxels(found.labels) == LESION, voxels(labels) == LESION)
    assert voxels(found.labels)[largest].all()


def test_our_own_labels_as_a_lesion_mask_give_the_same_load(measured, still_scans, moved_flair):
    found = measure(still_scans["t1"], flair=moved_flair, lesion_mask=measured.labels)
    assert found.volumes_ml["lesion"] == measured.volumes_ml["lesion"]
    assert found.lesions_from == "mask"
    assert "lesion_mask_misplaced" not in {notice.code for notice in found.warnings}


def test_any_other_map_that_may_hold_more_than_lesions_gets_a_question(still_scans, true_labels):
    numbered = sitk.Cast(sitk.ConnectedComponent(true_labels == LESION), sitk.sitkUInt8)
    for mask, question in (
        (true_labels > 0, "of the brain"),
        (true_labels * 7, "of the brain"),
        (numbered, "which are lesions"),
    ):
        with pytest.raises(InputError, match=rf"{question}\?"):
            measure(still_scans["t1"], lesion_mask=mask)


def test_a_mask_that_misses_the_flairs_bright_places_warns(still_scans, true_labels):
    moved = like(np.roll(voxels(true_labels) == LESION, 9, axis=1), true_labels)
    found = measure(still_scans["t1"], flair=still_scans["flair"], lesion_mask=moved)
    assert "lesion_mask_misplaced" in {notice.code for notice in found.warnings}
