import numpy as np
import pytest
import SimpleITK as sitk

from QEntropyCommon.errors import Cancelled, InputError
from QEntropyCommon.geometry import like, matrix_of, resampled, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.progress import Progress
from registration.scenes import POSE, SPACING_MM, TRUTH, codes, error_mm, relocated
from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.pipeline import register, registered_volume
from TsallisRegistrationLib.settings import RegistrationSettings


@pytest.mark.parametrize(("contrast", "bound_mm"), [("T2", 0.3), ("CT", 0.3), ("PET", 1.0)])
def test_a_known_pose_is_found_without_a_warning(t1, posed, contrast, bound_mm):
    result = register(t1, posed(contrast))
    assert error_mm(result) < bound_mm
    assert not result.warnings


@pytest.mark.parametrize(
    ("measure", "q"), [("MI", 1), ("ECC", 1), ("NCC", 1), ("MIT", 0.9), ("NMIT", 1.1)]
)
def test_every_measure_finds_the_pose(t1, posed, measure, q):
    assert error_mm(register(t1, posed("T1"), RegistrationSettings(measure=measure, q=q))) < 0.4


@pytest.mark.parametrize("seed", range(4))
def test_origins_a_metre_apart_and_thirty_degrees_need_no_start(t1, posed, seed):
    degrees, shift_mm = (
        v / np.linalg.norm(v) for v in np.random.default_rng(seed).normal(size=(2, 3))
    )
    moving, truth = relocated(posed("CT"), pose(30 * degrees, 1000 * shift_mm))
    assert error_mm(register(t1, moving), truth) < 0.3


def test_a_slab_finds_its_place_in_the_whole_head(t1, posed):
    slab, truth = relocated(posed("T2")[:, :, 36:50], pose((10, 0, 0), (300, 0, 0)))
    assert error_mm(register(t1, slab), truth) < 0.6


def test_a_stripped_scan_registers_with_a_whole_head(t1, posed):
    stripped = sitk.Mask(t1, Phantom(seed=1).labels(t1))
    result = register(stripped, posed("T2"))
    assert error_mm(result) < 0.4
    assert not result.warnings


@pytest.mark.parametrize("padding", [-3024, 0])
def test_a_ct_s_table_and_padding_do_not_matter(t1, posed, padding):
    ct = sitk.ConstantPad(posed("CT"), [25, 25, 0], [25, 25, 0], -1000)
    values = voxels(ct)
    values[:, -22:-16, 25:-25] = 300
    _, j, i = np.indices(values.shape)
    values[np.hypot(j - j.mean(), i - i.mean()) > 74] = padding
    assert error_mm(register(t1, like(values, ct))) < 0.3


def test_hot_pet_lesions_do_not_matter(t1, posed):
    values = voxels(posed("PET"))
    values[30:38, 40:52, 25:37] += 20_000
    assert error_mm(register(t1, like(values, posed("PET")))) < 1.0


def test_storage_order_and_handedness_do_not_matter(t1, posed):
    assert (
        error_mm(register(sitk.DICOMOrient(t1, "RIP"), sitk.DICOMOrient(posed("T2"), "ASL"))) < 0.3
    )


def test_exchanging_the_scans_gives_the_inverse(t1, posed):
    there, back = register(t1, posed("T2")), register(posed("T2"), t1)
    assert error_mm(there, back.transform.GetInverse()) < 0.02


def test_a_start_that_is_right_does_not_drift(t1, posed):
    assert error_mm(register(t1, posed("T1"), initial=TRUTH)) < 0.15
    assert error_mm(register(t1, t1), sitk.Transform()) < 0.05


def test_an_initial_transform_is_part_of_the_result(t1, posed):
    upside_down = pose((0, 150, 0))
    moving, truth = relocated(posed("T2"), upside_down)
    result = register(t1, moving, initial=upside_down)
    assert error_mm(result, truth) < 0.3
    assert result.quality.starts < 10
    assert not result.warnings


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("role", ["fixed_mask", "moving_mask"])
def test_a_mask_picks_which_of_two_motions_is_found(t1, role, method):
    """The back third of the head moves; unmasked, the front would win."""
    nudge = pose(shift_mm=(0, 0, 4))
    values, back = voxels(t1), np.zeros(voxels(t1).shape, bool)
    values[:, 68:] = voxels(resampled(t1, t1, nudge.GetInverse()))[:, 68:]
    back[:, 71:] = True
    settings = RegistrationSettings(method=method)
    result = register(t1, like(values, t1), settings, **{role: like(back, t1)})
    assert error_mm(result, nudge) < 0.7


def test_shading_is_divided_out_whichever_way_it_tilts():
    flat = Phantom(seed=1).scan("T1", SPACING_MM, bias_percent=0)
    shaded = like(voxels(flat) * np.exp(np.linspace(-0.2, 0.2, 60))[:, None, None], flat)
    before, after = (
        Scan(Volume.viewing(image)).fine.values
        for image in (flat, sitk.Cast(shaded, sitk.sitkFloat32))
    )
    low, high = (np.median((after[k] / before[k].clip(0.1))[before[k] > 0.3]) for k in (20, 45))
    assert high / low == pytest.approx(1, abs=0.03)  # 1.18 if it were left in


def test_the_numbers_do_not_depend_on_the_threads(t1, posed):
    usual, poses = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads(), []
    try:
        for threads in (1, 3):
            sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(threads)
            poses.append(register(t1, posed("CT")).transform.GetParameters())
    finally:
        sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(usual)
    assert poses[0] == poses[1]


def test_the_reported_angles_and_shifts_rebuild_the_transform(t1, posed):
    result = register(t1, posed("T2"))
    x, y, z = (matrix_of(pose(angles))[:3, :3] for angles in np.diag(result.angles_degrees))
    centre = result.transform.GetCenter()
    assert z @ y @ x == pytest.approx(matrix_of(TRUTH)[:3, :3], abs=0.005)
    assert np.add(centre, result.translation_mm) == pytest.approx(
        TRUTH.TransformPoint(centre), abs=0.3
    )


def test_the_registered_volume_has_air_where_the_scan_ends(t1, posed):
    volume = voxels(registered_volume(t1, posed("CT")[:, :, :30], TRUTH))
    assert volume[-1] == pytest.approx(-1000, abs=10)


def test_nearest_interpolation_invents_no_values(t1, posed):
    labels = Phantom(seed=1).labels(posed("T2"), POSE) * 10
    assert set(np.unique(voxels(registered_volume(t1, labels, TRUTH, "nearest")))) <= set(
        range(0, 60, 10)
    )


@pytest.mark.parametrize("method", ["default", "paper"])
def test_cancelling_stops_the_search(t1, method):
    answers = iter([False] * 4)
    progress = Progress(cancelled=lambda: next(answers, True))
    with pytest.raises(Cancelled):
        register(t1, t1, RegistrationSettings(method=method), progress=progress)


def test_unusable_options_are_refused_by_name(t1):
    corner = np.zeros(voxels(t1).shape, bool)
    refusals = [("moving mask is empty", {"moving_mask": like(corner, t1)})]
    corner[:2, :2, :2] = True
    refusals += [
        ("fixed mask misses the head", {"fixed_mask": like(corner, t1)}),
        ("scales, shears or mirrors", {"initial": pose(scale=1.1)}),
        ("not a linear", {"initial": sitk.BSplineTransform(3)}),
    ]
    for message, options in refusals:
        with pytest.raises(InputError, match=message):
            register(t1, t1, **options)


@pytest.mark.parametrize("spacing", [0.002, 2000])
def test_a_voxel_size_in_the_wrong_unit_is_refused(t1, spacing):
    wrong = sitk.Image(t1)
    wrong.SetSpacing([spacing] * 3)
    with pytest.raises(InputError, match="correct its voxel size"):
        register(t1, wrong)


def test_a_q_so_large_that_the_measure_is_flat_still_gives_a_result(t1):
    assert "unsafe_q" in codes(register(t1, t1, RegistrationSettings(q=5000)))


def test_q_outside_the_safe_range_warns_only_where_it_is_used(t1):
    assert "unsafe_q" in codes(register(t1, t1, RegistrationSettings(q=1.3)))
    assert not register(t1, t1, RegistrationSettings(q=1.3, measure="NMI")).warnings
