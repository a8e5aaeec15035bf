import gzip

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
from reading_samples import oblique, ramp_image

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import voxels
from QEntropyCommon.reading import read_labels, read_scan
from QEntropyCommon.scans import LARGEST_SIDE

RAMP = ramp_image(oblique())


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read_scan(path, **options)
    assert str(path) in str(caught.value)
    return str(caught.value)


def whole_file(folder, name, compressed):
    if name.endswith(("mgz", "mgh")):
        nibabel.MGHImage(voxels(RAMP), np.eye(4)).to_filename(folder / name)
    else:
        sitk.WriteImage(RAMP, str(folder / name), compressed)
    return folder / name


@pytest.mark.parametrize("suffix", ["nii", "nii.gz", "nrrd", "mha", "mgz", "mgh", "mnc", "img"])
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.97])
def test_a_cut_off_file_is_refused(tmp_path, suffix, compressed, kept):
    path = whole_file(tmp_path, f"a.{suffix}", compressed)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    assert "cut off" in refusal(path)


@pytest.mark.parametrize("suffix", ["nii.gz", "mgz", "nrrd"])
def test_a_flipped_byte_in_a_zipped_file_is_refused(tmp_path, suffix):
    path = whole_file(tmp_path, f"a.{suffix}", True)
    content = bytearray(path.read_bytes())
    content[-100] ^= 1
    path.write_bytes(content)
    assert "damaged" in refusal(path)


@pytest.mark.parametrize("suffix", ["nii.gz", "nrrd", "mha"])
@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (RAMP * 0, "blank"),
        (RAMP * np.nan, "blank"),
        (RAMP[:, :, 3:4], "single slice"),
        (RAMP[:, :, 3], "single slice"),
        (sitk.Compose([sitk.Cast(RAMP, sitk.sitkUInt8)] * 3), "colour"),
        (sitk.JoinSeries([RAMP, RAMP]), "2 volumes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_image_that_is_not_one_grey_volume_is_refused(tmp_path, suffix, image, cause):
    sitk.WriteImage(image, str(tmp_path / f"a.{suffix}"))
    assert cause in refusal(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"subject,age\n", "known format"),
        (gzip.compress(b"x", mtime=0), "known format"),
    ],
)
def test_a_file_that_is_no_scan_is_refused(tmp_path, content, cause):
    (tmp_path / "a.nii.gz").write_bytes(content)
    assert cause in refusal(tmp_path / "a.nii.gz")


def test_missing_things_are_named(tmp_path):
    assert "does not exist" in refusal(tmp_path / "a.nii")
    assert "no DICOM" in refusal(tmp_path)
    assert "no series to choose" in refusal(whole_file(tmp_path, "a.nii", False), series=3)
    for header, voxel_file in [("b.hdr", "b.img"), ("c.mhd", "c.raw"), ("d.nhdr", "d.raw")]:
        path = whole_file(tmp_path, header, False)
        (tmp_path / voxel_file).unlink()
        assert "missing" in refusal(path)


def header_only(kind, side):
    if kind == "nii":
        header = nibabel.Nifti1Header()
        header.set_data_shape((side,) * 3)
        return header.binaryblock + bytes(4)
    return {
        "nrrd": "NRRD0004\ntype: uchar\ndimension: 3\nsizes: {0} {0} {0}\nencoding: raw\n\n",
        "mha": "NDims = 3\nDimSize = {0} {0} {0}\nElementType = MET_UCHAR\n"
        "ElementDataFile = LOCAL\n",
    }[kind].format(side).encode()  # fmt: skip


@pytest.mark.parametrize("kind", ["nii", "nrrd", "mha"])
def test_the_size_limit_is_applied_from_the_header_alone(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    path.write_bytes(header_only(kind, LARGEST_SIDE + 1))
    assert "limit" in refusal(path)


def test_the_size_limit_itself_is_allowed(tmp_path):
    (tmp_path / "a.nii").write_bytes(header_only("nii", 768))
    assert "cut off" in refusal(tmp_path / "a.nii")


@pytest.mark.parametrize(
    ("kind", "pack"),
    [
        *((kind, bytes) for kind in ("nii", "nrrd", "mha")),
        ("nii", gzip.compress),
        ("nrrd", lambda content: content.replace(b"raw", b"gzip")),
    ],
)
def test_a_tiny_file_that_claims_a_huge_scan_is_refused_before_memory_is_taken(
    tmp_path, monkeypatch, kind, pack
):
    def forbidden(*_arguments):
        raise AssertionError("the voxels were allocated")

    (path := tmp_path / f"a.{kind}").write_bytes(pack(header_only(kind, 760) + bytes(1000)))
    monkeypatch.setattr(np, "empty", forbidden)
    monkeypatch.setattr(sitk.ImageFileReader, "Execute", forbidden)
    assert "too small for the voxels" in refusal(path)


@pytest.mark.parametrize("suffix", ["nii.gz", "nrrd", "mha"])
def test_a_nearly_empty_mask_is_not_too_small_for_its_voxels(tmp_path, suffix):
    mask = sitk.Image([200] * 3, sitk.sitkUInt8)
    mask[5, 6, 7] = 1
    sitk.WriteImage(mask, str(tmp_path / f"a.{suffix}"), True, 9)
    assert voxels(read_labels(tmp_path / f"a.{suffix}").image).sum() == 1


@pytest.mark.parametrize("suffix", ["nii", "mgh"])
def test_a_garbled_header_gives_a_scan_or_a_refusal_and_never_a_crash(tmp_path, suffix):
    path = whole_file(tmp_path, f"a.{suffix}", False)
    whole, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for _ in range(150):
        garbled = whole.copy()
        garbled[rng.integers(0, 348, 8)] = rng.choice([0, 1, 127, 255], 8)
        garbled.tofile(path)
        try:
            assert np.isfinite(voxels(read_scan(path).image)).all()
        except InputError:
            refused += 1
    assert 0 < refused < 150
