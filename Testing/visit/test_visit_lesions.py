import numpy as np
import pytest

from MSAtrophyLib.visit.default.lesions import lesion_fractions
from MSAtrophyLib.visit.settings import MeasureSettings

FLAIR = {"csf": 20, "gm": 120, "wm": 100}
BRIGHT = 170


@pytest.fixture
def tissues():
    """Along the last axis: CSF, cortex, white matter, a ventricle, the septum, a ventricle."""
    row = np.repeat(["csf", "gm", "wm", "csf", "wm", "csf"], [3, 5, 32, 8, 2, 8])
    return np.tile(row, (40, 40, 1))


def lesions_in(tissues, bright, **settings):
    fractions = {key: (tissues == key).astype(np.float32) for key in FLAIR}
    flair = sum(level * fractions[key] for key, level in FLAIR.items())
    flair[bright] = BRIGHT
    ventricles, everywhere = tissues == "csf", np.ones(tissues.shape, bool)
    ventricles[..., :3] = False
    return lesion_fractions(
        flair,
        everywhere,
        fractions,
        ventricles,
        ~everywhere,
        np.ones(3),
        MeasureSettings(**settings),
    )


@pytest.mark.parametrize("across", [np.s_[8:14], np.s_[20:26], np.s_[34:40]])
@pytest.mark.parametrize("on_t1", ["wm", "gm", "csf"])
def test_a_lesion_is_found_whole_wherever_in_white_matter_and_however_dark_on_t1(
    tissues, across, on_t1
):
    lesion = np.s_[10:16, 10:16, across]
    tissues[lesion] = on_t1
    if on_t1 == "csf":
        tissues[..., 39] = "wm"
    found = lesions_in(tissues, lesion) > 0.5
    assert found[lesion].sum() == found.sum() == 216


@pytest.mark.parametrize("across", [np.s_[3:7], np.s_[39:40], np.s_[48:50]])
def test_bright_cortex_lining_and_septum_are_not_lesions(tissues, across):
    assert not lesions_in(tissues, np.s_[10:20, 10:20, across]).any()


def test_a_confluent_lesion_is_found_though_the_t1_shows_a_grey_halo_round_most_of_it(tissues):
    tissues[8:32, 8:32, 24:40] = "gm"
    lesion = np.s_[8:30, 10:30, 24:40]
    assert lesions_in(tissues, lesion)[lesion].mean() > 0.95


def test_lesions_under_the_smallest_volume_are_dropped(tissues):
    lesion = np.s_[10:13, 10:13, 20:23]
    assert lesions_in(tissues, lesion, smallest_lesion_ml=0.026).sum() == pytest.approx(27)
    assert not lesions_in(tissues, lesion, smallest_lesion_ml=0.028).any()
