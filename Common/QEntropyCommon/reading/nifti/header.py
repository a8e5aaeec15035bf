"""The fields of a NIfTI or Analyze header, and where they put the scan."""

from pathlib import Path

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading.itk_files import quiet_itk
from QEntropyCommon.reading.placing import RAS_TO_LPS
from QEntropyCommon.reading.source import NO_ORIENTATION
from QEntropyCommon.system.scratch import plain_folder

# Each field's type and byte offset in the 348-byte and the 540-byte header.
FIELDS = {
    "magic": {348: ("S4", 344), 540: ("S4", 4)},
    "datatype": {348: ("i2", 70), 540: ("i2", 12)},
    "dim": {348: ("8i2", 40), 540: ("8i8", 16)},
    "pixdim": {348: ("8f4", 76), 540: ("8f8", 104)},
    "vox_offset": {348: ("f4", 108), 540: ("i8", 168)},
    "scl_slope": {348: ("f4", 112), 540: ("f8", 176)},
    "scl_inter": {348: ("f4", 116), 540: ("f8", 184)},
    "xyzt_units": {348: ("u1", 123), 540: ("i4", 500)},
    "qform_code": {348: ("i2", 252), 540: ("i4", 344)},
    "sform_code": {348: ("i2", 254), 540: ("i4", 348)},
    "quatern": {348: ("3f4", 256), 540: ("3f8", 352)},
    "qoffset": {348: ("3f4", 268), 540: ("3f8", 376)},
    "srow": {348: ("12f4", 280), 540: ("12f8", 400)},
}
MM_PER_UNIT = {1: 1000.0, 3: 0.001}
# A single-precision quaternion near a half turn misplaces a far corner by tenths of a millimetre.
SAME_PLACE_MM = 0.5


def layout(head: bytes) -> np.dtype | None:
    """The header's record type, told by its first field, which holds its own length."""
    for length in (348, 540):
        for order in "<>":
            if head[:4] == np.array(length, f"{order}i4").tobytes():
                formats, offsets = zip(*(field[length] for field in FIELDS.values()), strict=True)
                record = {"names": list(FIELDS), "formats": formats, "offsets": offsets}
                return np.dtype({**record, "itemsize": length}).newbyteorder(order)  # type: ignore[call-overload]
    return None


def is_nifti(header: np.void) -> bool:
    return header["magic"] in (b"n+1", b"ni1", b"n+2", b"ni2")


def placement(header: np.void, head: bytes) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The matrix from voxel index to LPS. ITK chooses it wherever it can, as it does for Slicer."""
    forms = _forms(header)
    used = _chosen_by_itk(head) if header.itemsize == 348 else None
    if used is None:
        used = next(iter(forms.values()), np.diag([*np.abs(header["pixdim"][1:4]), 1.0]))
    if not forms:
        return used, (NO_ORIENTATION,)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * (header["dim"][1:4] - 1)
    gaps_mm = {
        name: np.linalg.norm(apply_matrix(form - used, corners), axis=1).max()
        for name, form in forms.items()
    }
    nearest, gap_mm = min(gaps_mm, key=lambda name: gaps_mm[name]), max(gaps_mm.values())
    if not gap_mm > SAME_PLACE_MM:
        return used, ()
    if gaps_mm[nearest] <= SAME_PLACE_MM:
        message = f"qform and sform disagree by up to {gap_mm:.1f} mm; the {nearest} was used"
    else:
        message = (
            f"sform and voxel size (pixdim) disagree by up to {gaps_mm['sform']:.1f} mm; "
            "the sform's axes were used with pixdim's sizes"
        )
    return used, (Notice("qform_sform_disagree", f"The header's {message}."),)


def _forms(header: np.void) -> dict[str, np.ndarray]:
    """The matrices that the header marks as set, in LPS millimetres; the sform comes first."""
    rows = {}
    if is_nifti(header) and header["sform_code"] > 0:
        rows["sform"] = header["srow"].reshape(3, 4)
    if is_nifti(header) and header["qform_code"] > 0:
        b, c, d = vector = header["quatern"].astype(float)
        cross = np.array([[0, -d, c], [d, 0, -b], [-c, b, 0]])
        rotation = np.eye(3) + 2 * np.sqrt(max(1 - vector @ vector, 0)) * cross + 2 * cross @ cross
        spacing = np.abs(header["pixdim"][1:4]) * (1, 1, -1 if header["pixdim"][0] < 0 else 1)
        rows["qform"] = np.column_stack([rotation * spacing, header["qoffset"]])
    unit_mm = MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    return {name: RAS_TO_LPS @ np.vstack([m * unit_mm, (0, 0, 0, 1)]) for name, m in rows.items()}


def _chosen_by_itk(head: bytes) -> np.ndarray | None:
    with plain_folder() as scratch, quiet_itk():
        copy = Path(scratch, "header.nii" if head[344:347] == b"n+1" else "header.hdr")
        copy.write_bytes(head[:348] + bytes(4))
        reader = sitk.ImageFileReader()
        reader.SetImageIO("NiftiImageIO")
        reader.SetFileName(str(copy))
        try:
            reader.ReadImageInformation()
        except RuntimeError:  # A sheared sform with no qform to fall back on.
            return None
    if (axes := reader.GetDimension()) < 3:
        return None
    matrix = np.eye(4)
    matrix[:3, :3] = (np.reshape(reader.GetDirection(), (axes, axes)) * reader.GetSpacing())[:3, :3]
    matrix[:3, 3] = reader.GetOrigin()[:3]
    return matrix
