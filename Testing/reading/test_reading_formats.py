import gzip
from pathlib import Path

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
from reading_samples import FLIP, SHAPE, codes, oblique, ramp_errors, ramp_image, ramp_on

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world, voxels
from QEntropyCommon.reading import files_of, read_scan

NIBABEL_SAMPLES = Path(nibabel.__file__).parent / "tests" / "data"


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd", ".hdr"])
@pytest.mark.parametrize("seed", range(4))
def test_any_orientation_comes_back_in_place(tmp_path, suffix, seed):
    sitk.WriteImage(ramp_image(oblique(seed, seed % 2)), str(tmp_path / f"a{suffix}"), seed > 1)
    scan = read_scan(tmp_path / f"a{suffix}")
    assert scan.image.GetPixelID() == sitk.sitkFloat32
    assert ramp_errors(scan.image).max() < 0.01
    assert not scan.warnings


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (nibabel.Nifti2Image, "a.nii.gz"),
        (nibabel.Nifti1Pair, "a.img.gz"),
        (nibabel.MGHImage, "a.mgz"),
        (nibabel.MGHImage, "a.mgh"),
    ],
)
def test_files_from_another_library_come_back_in_place(tmp_path, kind, name):
    kind(ramp_on(oblique()).T.astype(np.float32), FLIP @ oblique()).to_filename(tmp_path / name)
    scan = read_scan(tmp_path / name)
    assert ramp_errors(scan.image).max() < 0.01
    assert not scan.warnings


@pytest.mark.parametrize("stored", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize("order", "<>")
def test_every_data_type_and_byte_order_is_scaled(tmp_path, stored, order):
    header = nibabel.Nifti1Header(endianness=order)
    header.set_data_dtype(stored)
    path = tmp_path / "a.nii"
    nibabel.Nifti1Image(ramp_on(oblique()).T, FLIP @ oblique(), header).to_filename(path)
    expected = nibabel.load(path).get_fdata().T
    np.testing.assert_allclose(voxels(read_scan(path).image), expected, rtol=1e-5)


@pytest.mark.parametrize("suffix", [".nii.gz", ".nrrd", ".mha"])
def test_four_dimensions_with_one_volume_are_three(tmp_path, suffix):
    sitk.WriteImage(sitk.JoinSeries([ramp_image(oblique())]), str(tmp_path / f"a{suffix}"))
    assert ramp_errors(read_scan(tmp_path / f"a{suffix}").image).max() < 0.01


@pytest.mark.parametrize("suffix", [".nii.gz", ".nrrd", ".mha"])
@pytest.mark.parametrize("name", ["João T1 (visita 2){}", "脳{}", "no suffix"])
def test_the_name_does_not_matter(tmp_path, suffix, name):
    sitk.WriteImage(ramp_image(oblique()), str(tmp_path / f"a{suffix}"))
    path = (tmp_path / f"a{suffix}").rename(tmp_path / name.format(suffix.upper()))
    assert ramp_errors(read_scan(path).image).max() < 0.01


def test_an_upper_case_pair_opens_by_either_file(tmp_path):
    sitk.WriteImage(ramp_image(oblique()), str(tmp_path / "a.hdr"))
    for path in [(tmp_path / f"a.{e}").rename(tmp_path / f"É.{e.upper()}") for e in ("hdr", "img")]:
        assert ramp_errors(read_scan(path).image).max() < 0.01


def test_nan_becomes_background_and_header_text_is_dropped(tmp_path):
    image = ramp_image(oblique())
    image[0, 0, 0] = np.nan
    image.SetMetaData("patient", "Janet Roe")
    sitk.WriteImage(image, str(tmp_path / "a.nrrd"))
    found = read_scan(tmp_path / "a.nrrd").image
    assert found[0, 0, 0] == 0
    assert not found.GetMetaDataKeys()


@pytest.mark.parametrize("name", ["a.nrrd", "a.nii"])
def test_a_sheared_grid_is_resampled_in_place(tmp_path, name):
    sheared = oblique()
    sheared[:3, 2] += 0.31 * sheared[:3, 1]
    if name == "a.nrrd":
        sitk.WriteImage(ramp_image(sheared), str(tmp_path / name))
    else:
        nibabel.Nifti1Image(ramp_on(sheared).T, FLIP @ sheared).to_filename(tmp_path / name)
    scan = read_scan(tmp_path / name)
    direction = np.reshape(scan.image.GetDirection(), (3, 3))
    np.testing.assert_allclose(direction.T @ direction, np.eye(3), atol=1e-9)
    assert ramp_errors(scan.image)[:, 3:-3].max() < 0.01
    assert np.count_nonzero(voxels(scan.image)) == np.prod(SHAPE)
    assert codes(scan) == ["shear_resampled"]


def test_analyze_warns_that_sides_are_unknown(tmp_path):
    values = ramp_on(oblique()).T.astype(np.int16)
    nibabel.AnalyzeImage(values, np.diag([3, 4, 5, 1])).to_filename(tmp_path / "a.hdr")
    scan = read_scan(tmp_path / "a.hdr")
    assert scan.image.GetSpacing() == (3, 4, 5)
    np.testing.assert_array_equal(voxels(scan.image), values.T)
    assert codes(scan) == ["orientation_unknown"]


def test_millimetres_marked_as_metres_are_doubted(tmp_path):
    image = nibabel.Nifti1Image(ramp_on(oblique()).T, FLIP @ oblique())
    image.header.set_xyzt_units("meter")
    image.to_filename(tmp_path / "a.nii")
    assert codes(read_scan(tmp_path / "a.nii")) == ["implausible_voxel_size"]


@pytest.mark.parametrize("name", ["tiny.mnc", "minc1_1_scale.mnc", "minc1-no-att.mnc"])
def test_minc_1_agrees_with_nibabel_zipped_or_not(tmp_path, name):
    expected = nibabel.load(NIBABEL_SAMPLES / name)
    (tmp_path / "a.mnc.gz").write_bytes(gzip.compress((NIBABEL_SAMPLES / name).read_bytes()))
    for path in (NIBABEL_SAMPLES / name, tmp_path / "a.mnc.gz"):
        image = read_scan(path).image
        np.testing.assert_allclose(voxels(image), expected.get_fdata(), rtol=1e-5)
        np.testing.assert_allclose(index_to_world(image), FLIP @ expected.affine[:, [2, 1, 0, 3]])


def test_minc_2_lies_where_the_same_scan_in_minc_1_does():
    first, second = (read_scan(NIBABEL_SAMPLES / f"minc{n}_1_scale.mnc").image for n in (1, 2))
    np.testing.assert_allclose(index_to_world(second), index_to_world(first))
    np.testing.assert_allclose(voxels(second), voxels(first), rtol=1e-5)
    assert codes(read_scan(NIBABEL_SAMPLES / "minc2_1_scale.mnc")) == ["turned_in_slicer"]


@pytest.mark.parametrize("name", ["rire_T1.mgz", "nibabel_anatomical.nii"])
def test_real_files_agree_with_nibabel(shared_data, name):
    image, expected = (read(shared_data / "formats" / name) for read in (read_scan, nibabel.load))
    np.testing.assert_array_equal(voxels(image.image), expected.get_fdata().T)
    np.testing.assert_allclose(index_to_world(image.image), FLIP @ expected.affine, atol=1e-4)


@pytest.mark.parametrize("suffix", [".nii", ".hdr", ".nhdr", ".mhd"])
def test_the_files_of_a_scan_are_all_that_its_writer_made(tmp_path, suffix):
    sitk.WriteImage(ramp_image(oblique()), str(tmp_path / f"a b{suffix}"), True)
    made = set(tmp_path.iterdir())
    (tmp_path / ".DS_Store").touch()
    assert set(files_of(tmp_path / f"a b{suffix}")) == set(files_of(tmp_path)) == made


@pytest.mark.parametrize("suffix", ["nii.gz", "nrrd", "mha", "mgz", "seq.nrrd"])
def test_several_volumes_are_averaged_only_on_request(tmp_path, suffix):
    image, path = ramp_image(oblique()), tmp_path / f"a.{suffix}"
    frames = [image * weight for weight in (0.2, 0.6, 1.0, 1.4, 1.8)]
    if suffix == "mgz":
        values = np.stack([voxels(frame).T for frame in frames], axis=-1)
        nibabel.save(nibabel.MGHImage(values, FLIP @ index_to_world(image)), path)
    else:
        sitk.WriteImage((sitk.Compose if suffix == "seq.nrrd" else sitk.JoinSeries)(frames), path)
    scan = read_scan(path, mean_over_time=True)
    assert ramp_errors(scan.image).max() < 0.01
    assert codes(scan) == ["mean_over_time"]
    with pytest.raises(InputError, match=r"5 volumes|vector"):
        read_scan(path)


def test_par_rec_is_named_with_its_converter(tmp_path):
    for name in ("phantom_EPI_asc_CLEAR_2_1.PAR", "phantom_EPI_asc_CLEAR_2_1.REC"):
        (tmp_path / name).write_bytes((NIBABEL_SAMPLES / name).read_bytes())
    for path in (tmp_path, *tmp_path.iterdir()):
        with pytest.raises(InputError, match=r"PAR/REC.*dcm2niix"):
            read_scan(path)
