import gzip
import itertools
import shutil
from pathlib import Path

import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from pydicom.dataset import Dataset
from reading_samples import (
    ENHANCED_MR_STORAGE,
    SHAPE,
    codes,
    dicom_slice,
    oblique,
    ramp_errors,
    save_dicom,
    write_series,
)

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world, voxels
from QEntropyCommon.reading import read_scan

ROUNDING = 0.13


@pytest.mark.parametrize("photometric", ["MONOCHROME2", "MONOCHROME1"])
def test_a_series_keeps_its_place_and_values_among_stray_files(tmp_path, photometric):
    folder = tmp_path / "Exame nº 1"
    files = write_series(folder / "A", oblique(), PhotometricInterpretation=photometric)
    write_series(folder / "localiser", oblique(2), steps=[0], series=2)
    shutil.copy(files[2], folder / "copy.dcm")
    (folder / "notes.txt").write_text("T1")
    (folder / ".DS_Store").write_bytes(b"")
    scan = read_scan(folder)
    assert scan.image.GetSize() == SHAPE[::-1]
    assert ramp_errors(scan.image).max() < ROUNDING
    assert not scan.warnings
    assert not scan.image.GetMetaDataKeys()


def test_tilt_and_uneven_gaps_are_resampled_in_place(tmp_path):
    tilted = oblique()
    tilted[:3, 2] += 0.2 * tilted[:3, 1]
    write_series(tmp_path, tilted, steps=[0, 1, 2, 3, 3.3, 5, 6.7, 8.4, 10.1])
    scan = read_scan(tmp_path)
    assert ramp_errors(scan.image)[:, 3:-3].max() < ROUNDING
    assert codes(scan) == ["uneven_slices_resampled", "shear_resampled"]


def test_a_lost_slice_is_filled_in_with_a_warning(tmp_path):
    write_series(tmp_path, oblique())[3].unlink()
    scan = read_scan(tmp_path)
    assert ramp_errors(scan.image).max() < ROUNDING
    assert "missing_slices" in codes(scan)


def test_several_series_are_listed_without_the_patient_and_one_can_be_chosen(tmp_path):
    write_series(tmp_path, oblique(), series=3, SeriesDescription="T1 of JANET roe hosp4711")
    write_series(tmp_path, oblique(1), range(5), series=12, SeriesDescription="FLAIR")
    for wanted in (None, "4"):
        with pytest.raises(InputError) as caught:
            read_scan(tmp_path, wanted)
        assert "3 (MR T1 of * * *, 8 slices), 12 (MR FLAIR, 5 slices)" in str(caught.value)
    assert read_scan(tmp_path, 12).image.GetDepth() == 5
    assert read_scan(tmp_path, "1.2.3.3").image.GetDepth() == 8


def test_the_echoes_of_one_series_can_be_chosen(tmp_path):
    for echo, count in ((1, 8), (2, 6)):
        write_series(tmp_path / str(echo), oblique(), range(count), EchoNumbers=echo)
    assert [read_scan(tmp_path, name).image.GetDepth() for name in ("1.1", "1.2")] == [8, 6]


def test_repeated_positions_and_a_lone_slice_are_refused(tmp_path):
    files = write_series(tmp_path, oblique(), [0, 1, 2, 3] * 2)
    with pytest.raises(InputError, match="several volumes"):
        read_scan(tmp_path)
    with pytest.raises(InputError, match="give the folder"):
        read_scan(files[0])


def test_an_end_slice_cut_anywhere_is_never_dropped_silently(tmp_path):
    last = write_series(tmp_path, oblique())[-1]
    whole = last.read_bytes()
    for length in range(0, len(whole), 23):
        last.write_bytes(whole[:length])
        try:
            outcome = " ".join(codes(read_scan(tmp_path)))
        except InputError as error:
            outcome = str(error)
        assert outcome == "missing_slices" or "cut off" in outcome or length < 132, length


@pytest.mark.parametrize("compressor", ["JPEG", "JPEG2000"])
def test_compressed_monochrome1_slices_keep_their_values(tmp_path, compressor):
    folder, packed = tmp_path / "series", str(tmp_path / "packed.dcm")
    for file in write_series(folder, oblique(), PhotometricInterpretation="MONOCHROME1"):
        data = pydicom.dcmread(file)
        sitk.WriteImage(
            sitk.GetImageFromArray(data.pixel_array), packed, True, compressor=compressor
        )
        donor = pydicom.dcmread(packed)
        assert donor.file_meta.TransferSyntaxUID.is_compressed
        data.file_meta.TransferSyntaxUID = donor.file_meta.TransferSyntaxUID
        data["PixelData"] = donor["PixelData"]
        data.save_as(file)
    assert ramp_errors(read_scan(folder).image).max() < ROUNDING
    file.write_bytes(file.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut off"):
        read_scan(folder)


def moved_into_groups(data, **sequences):
    groups = Dataset()
    for sequence, keywords in sequences.items():
        item = Dataset()
        for keyword in keywords.split():
            item[keyword] = data[keyword]
            del data[keyword]
        setattr(groups, sequence, [item])
    return groups


def test_an_enhanced_multi_frame_file_is_a_volume(tmp_path):
    matrix = oblique()
    frames = [dicom_slice(matrix, matrix[:3] @ (0, 0, k, 1), k) for k in (3, 1, 0, 2, 4)]
    data = frames[0]
    data.PerFrameFunctionalGroupsSequence = [
        moved_into_groups(
            frame,
            PlanePositionSequence="ImagePositionPatient",
            PixelValueTransformationSequence="RescaleSlope RescaleIntercept",
        )
        for frame in frames
    ]
    data.SharedFunctionalGroupsSequence = [
        moved_into_groups(
            data,
            PlaneOrientationSequence="ImageOrientationPatient",
            PixelMeasuresSequence="PixelSpacing",
        )
    ]
    data.SOPClassUID, data.NumberOfFrames = ENHANCED_MR_STORAGE, len(frames)
    data.PixelData = b"".join(frame.PixelData for frame in frames)
    save_dicom(data, tmp_path / "a.dcm")
    image = read_scan(tmp_path / "a.dcm").image
    assert image.GetDepth() == 5
    assert ramp_errors(image).max() < ROUNDING


def test_a_real_even_series_agrees_with_itk(shared_data):
    folder = shared_data / "formats" / "dicom_t1_sagittal"
    expected = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))
    scan = read_scan(folder)
    np.testing.assert_array_equal(voxels(scan.image), voxels(expected))
    np.testing.assert_allclose(index_to_world(scan.image), index_to_world(expected), atol=1e-4)
    assert not scan.warnings


def test_every_slice_of_a_real_tilted_ct_is_found_where_its_header_says(shared_data):
    folder = shared_data / "formats" / "dicom_ct_tilted_uneven"
    scan = read_scan(folder)
    assert codes(scan) == ["uneven_slices_resampled", "shear_resampled"]
    for file in sorted(folder.iterdir()):
        piece = sitk.ReadImage(str(file), sitk.sitkFloat32)
        found = voxels(sitk.Resample(scan.image, piece))
        assert np.corrcoef(found.ravel(), voxels(piece).ravel())[0, 1] > 0.98


def test_gzipped_files_and_a_zip_are_read_like_a_folder(tmp_path):
    files = write_series(tmp_path / "plain", oblique())
    expected = voxels(read_scan(tmp_path / "plain").image)
    for file in files[::2]:
        file.write_bytes(gzip.compress(file.read_bytes()))
    archive = Path(shutil.make_archive(tmp_path / "zipped" / "exam", "zip", tmp_path / "plain"))
    for path in (tmp_path / "plain", archive, archive.parent):
        assert np.array_equal(voxels(read_scan(path).image), expected)
    archive.write_bytes(archive.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut off"):
        read_scan(archive)


def test_slices_that_each_got_their_own_series_uid_are_put_together_again(tmp_path):
    for day, count in (("20200101", 8), ("20210101", 6)):
        for file in write_series(tmp_path / day, oblique(), range(count), StudyDate=day):
            data = pydicom.dcmread(file)
            data.SeriesInstanceUID = pydicom.uid.generate_uid()
            data.save_as(file)
    assert ramp_errors(read_scan(tmp_path / "20200101").image).max() < ROUNDING
    assert read_scan(tmp_path, "2021-01-01").image.GetDepth() == 6


def test_two_visits_are_listed_in_order_of_date_under_the_numbers_they_always_had(tmp_path):
    for uid, day, count in (("1.1", "20210403", 8), ("1.2", "20191224", 6)):
        write_series(tmp_path / uid, oblique(), range(count), StudyDate=day, SeriesInstanceUID=uid)
    with pytest.raises(InputError, match=r"1.2 \(2019-12-24, MR, 6 slices\), 1.1 \(2021-04-03"):
        read_scan(tmp_path)
    assert read_scan(tmp_path, "1.1").image.GetDepth() == 8


def test_of_magnitude_and_phase_in_one_enhanced_file_the_magnitude_is_read(tmp_path):
    matrix, frames = oblique(), []
    for component, k in itertools.product(("PHASE", "MAGNITUDE"), range(5)):
        frames.append(
            dicom_slice(matrix, matrix[:3] @ (0, 0, k, 1), 0, ComplexImageComponent=component)
        )
        if component == "PHASE":
            frames[-1].PixelData = frames[-1].PixelData[::-1]
    data = frames[0]
    data.PerFrameFunctionalGroupsSequence = [
        moved_into_groups(
            frame,
            PlanePositionSequence="ImagePositionPatient",
            MRImageFrameTypeSequence="ComplexImageComponent",
        )
        for frame in frames
    ]
    data.SOPClassUID, data.NumberOfFrames = ENHANCED_MR_STORAGE, len(frames)
    data.PixelData = b"".join(frame.PixelData for frame in frames)
    save_dicom(data, tmp_path / "a.dcm")
    assert ramp_errors(read_scan(tmp_path / "a.dcm").image).max() < ROUNDING
    with pytest.raises(InputError, match=r"1.2 \(MR, phase, 5 slices\)"):
        read_scan(tmp_path / "a.dcm", "9")


def test_a_dynamic_series_is_averaged_by_the_length_of_its_frames(tmp_path):
    for name, ms, intercept in (("a", 1000, -130), ("b", 3000, -90)):
        write_series(tmp_path / name, oblique(), ActualFrameDuration=ms, RescaleIntercept=intercept)
    scan = read_scan(tmp_path, mean_over_time=True)
    assert ramp_errors(scan.image).max() < ROUNDING
    assert codes(scan) == ["mean_over_time"]
