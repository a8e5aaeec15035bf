import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropySegmentationLib.comparison import compare, search_q
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.tables import q_search_table


def row_of(labels):
    image = sitk.GetImageFromArray(np.uint8([[labels]]))
    image.SetSpacing([10.0] * 3)
    return image


def test_the_errors_are_equations_4_to_7():
    found = compare(row_of([2, 2, 2, 2, 2, 0]), row_of([0, 0, 2, 2, 2, 2]))
    assert list(found) == ["gm"]
    gm = found["gm"]
    errors = (gm.total_error_percent, gm.false_positive_percent, gm.false_negative_percent)
    assert errors == pytest.approx((25, 50, 25))
    assert (gm.volume_ml, gm.dice) == pytest.approx((5, 2 / 3))


def test_ventricles_count_as_csf_and_lesions_as_white_matter():
    found = compare(row_of([1, 1, 3, 3]), row_of([1, 4, 3, 5]))
    assert found["csf"].dice == found["wm"].dice == 1


@pytest.mark.parametrize("labels", [[0, 0, 0], [1, 2, 41]])
def test_a_reference_without_our_labels_is_refused(labels):
    with pytest.raises(InputError, match="1 for CSF"):
        compare(row_of([1, 2, 3]), row_of(labels))


def test_the_search_finds_the_q_that_made_the_reference(stripped_t1):
    made = segment(stripped_t1, SegmentationSettings(method="paper", q_csf=0.9, q_gm=0.6))
    search = search_q(segment(stripped_t1, SegmentationSettings(method="paper")), made.labels)
    table = q_search_table(search)
    assert list(table["q"]) == pytest.approx(np.linspace(0.1, 2, 20))
    # Several q can give one cut, so the best is known only by its error.
    for key in ("csf", "wm"):
        best = search.q_values.index(search.best_q[key])
        assert table[f"{key}_total_error_percent"][best] == 0
    assert table["gm_dice"][5] == pytest.approx(1)
    assert table["gm_total_error_percent"][-1] > 1
