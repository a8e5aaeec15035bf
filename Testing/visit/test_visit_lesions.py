import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.visit.lesions.detection import lesion_fractions
from MSAtrophyLib.visit.lesions.filling import filled_t1
from MSAtrophyLib.visit.lesions.places import place_of
from MSAtrophyLib.visit.lesions.surroundings import surroundings_of
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.imaging.grids import Grid
from QEntropyCommon.phantom import pose
from QEntropyCommon.tissues import LESION, WM
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import Part


def codes(result):
    return {warning.code for warning in result.warnings}


FLUID, GREY, WHITE = Part.OUTER_CSF, Part.CORTEX, Part.WHITE_MATTER
VENTRICLE = Part.LATERAL_VENTRICLE


@pytest.fixture
def parts():
    """Along the last axis: CSF, cortex, white matter, a ventricle, the septum, a ventricle."""
    row = np.repeat([FLUID, GREY, WHITE, VENTRICLE, WHITE, VENTRICLE], [3, 5, 32, 8, 2, 8])
    return np.tile(row, (40, 40, 1))


def lesions_in(parts, bright, signal=170, **settings):
    flair = np.select([parts == GREY, parts > GREY], [120, 100], 20).astype(np.float32)
    flair[bright] = signal
    grid = Grid(parts.shape, np.ones(3), np.zeros(3))
    anatomy = Anatomy(grid, np.float32([parts == part for part in Part]), np.zeros(parts.shape))
    around = surroundings_of(flair, parts > 0, np.ones(3), parts == GREY, anatomy, grid)
    return lesion_fractions(around, MeasureSettings(**settings))


@pytest.mark.parametrize("across", [np.s_[8:14], np.s_[20:26], np.s_[34:40]])
@pytest.mark.parametrize(
    "host", [WHITE, Part.BRAINSTEM, Part.THALAMUS, Part.CEREBELLAR_WHITE_MATTER]
)
def test_a_lesion_is_found_whole_wherever_it_lies(parts, across, host):
    parts[:25, :, 8:40] = host
    lesion = np.s_[10:16, 10:16, across]
    found = lesions_in(parts, lesion) > 0.5
    assert found[lesion].sum() == found.sum() == 216


@pytest.mark.parametrize("across", [np.s_[3:8], np.s_[38:40], np.s_[42:46], np.s_[48:50]])
def test_bright_cortex_bands_plexus_and_septum_are_not_lesions(parts, across):
    assert not lesions_in(parts, np.s_[10:20, 10:20, across]).any()


def test_a_bright_lesion_that_the_t1_took_for_cortex_is_found(parts):
    lesion = np.s_[10:16, 10:16, 8:14]
    parts[lesion] = GREY
    assert (lesions_in(parts, lesion, 180) > 0.5)[lesion].all()


def test_a_brainstem_that_is_bright_throughout_is_no_lesion(parts):
    parts[:20, :, 15:30] = Part.BRAINSTEM
    assert not lesions_in(parts, np.s_[:20, :, 15:30], 150).any()


def test_the_settings_drop_small_and_faint_lesions(parts):
    lesion = np.s_[10:13, 10:13, 20:23]
    assert lesions_in(parts, lesion, smallest_lesion_ml=0.026).sum() == pytest.approx(27)
    assert not lesions_in(parts, lesion, smallest_lesion_ml=0.028).any()
    assert not lesions_in(parts, lesion, 128).any()
    assert lesions_in(parts, lesion, 128, lesion_threshold_sd=1).any()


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
