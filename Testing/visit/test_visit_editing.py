import numpy as np
import pytest
import SimpleITK as sitk

from MSAtrophyLib.visit.checks import doubts
from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.series import Series
from MSAtrophyLib.visit.tables import lesions_table, measures_table, repeatability_table
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, WM


@pytest.fixture
def drawn():
    """Voxels of 6 mm³ on an oblique, left-handed grid, with lesions of 27 and 2 voxels."""
    values = np.full((20, 20, 20), WM, np.uint8)
    values[0], values[1:3], values[3, :5] = CSF, GM, CENTRAL_CSF
    values[9:12, 4:7, 14:17] = values[16, 16, 16] = values[17, 17, 17] = LESION
    labels = sitk.GetImageFromArray(values)
    labels.SetSpacing((1, 2, 3))
    labels.SetOrigin((10, -20, 30))
    labels.SetDirection((0.8, 0.6, 0, 0.6, -0.8, 0, 0, 0, 1))
    return labels


def test_a_label_map_alone_is_counted(drawn):
    found = measure_labels(drawn)
    counts = {"peripheral_csf": 400, "gm": 800, "central_csf": 100, "lesion": 29, "brain": 7500}
    for name, count in counts.items():
        assert found.volumes_ml[name] == pytest.approx(count * 0.006)
    assert [warning.code for warning in found.warnings] == ["voxel_counts"]


def test_the_lesion_table_gives_volumes_and_ras_positions(drawn):
    left, back, up = drawn.TransformIndexToPhysicalPoint((15, 5, 10))
    first, second = lesions_table(measure_labels(drawn)).rows()
    assert first == pytest.approx((1, 27 * 0.006, -left, -back, up, None, None, None))
    assert second[:2] == pytest.approx((2, 2 * 0.006))


def test_no_lesion_voxel_means_no_load_unless_lesions_were_looked_for(drawn):
    cleared = sitk.ChangeLabel(drawn, {LESION: WM})
    assert measures_table(measure_labels(cleared))["lesion_ml"] == [None]
    assert measures_table(measure_labels(cleared, with_lesions=True))["lesion_ml"] == [0]


def test_an_unedited_map_gives_the_original_figures(measured):
    found = measure_labels(sitk.DICOMOrient(measured.labels, "RAS"), measured)
    assert found.volumes_ml == pytest.approx(measured.volumes_ml)
    for one, original in zip(found.lesions, measured.lesions, strict=True):
        assert one.place == original.place
        assert (one.volume_ml, one.black_hole_ml, *one.centre_ras_mm) == pytest.approx(
            (original.volume_ml, original.black_hole_ml, *original.centre_ras_mm), rel=1e-9
        )
    assert found.warnings == measured.warnings


def test_erasing_the_lesions_moves_their_volume_into_white_matter(measured):
    found = measure_labels(sitk.ChangeLabel(measured.labels, {LESION: WM}), measured)
    before = measured.volumes_ml
    assert (found.volumes_ml["lesion"], found.lesions) == (0, ())
    assert found.volumes_ml["wm"] == pytest.approx(before["wm"] + before["lesion"])
    assert found.warnings[-1].code == "edited_labels"


def test_the_repeatability_table_has_the_relative_error_of_each_shared_measure(drawn):
    values = voxels(drawn)
    values[values == LESION], values[2] = WM, WM
    table = repeatability_table(measure_labels(drawn), measure_labels(like(values, drawn)))
    errors = dict(zip(table["measure"], table["relative_error_percent"], strict=True))
    assert (errors["gm_ml"], errors["bpf"]) == pytest.approx((50, 0))
    assert "lesion_ml" not in errors


def test_implausible_volumes_are_pointed_out(drawn):
    found = measure_labels(sitk.ChangeLabel(drawn, {GM: LESION}))
    codes = {notice.code for notice in doubts(found, Series(drawn, "T1", None, None, None, None))}
    assert codes >= {"implausible_ventricles", "implausible_lesion_load"}


def test_unknown_labels_and_maps_without_brain_are_refused(drawn):
    with pytest.raises(InputError, match="value 9"):
        measure_labels(sitk.ChangeLabel(drawn, {GM: 9}))
    for brainless in (drawn * 0, drawn > 0):
        with pytest.raises(InputError, match="no grey matter"):
            measure_labels(brainless)
