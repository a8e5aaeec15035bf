"""NIfTI-1, NIfTI-2 and Analyze. We read the voxels ourselves: ITK pads a cut-off file silently."""

import contextlib
import math
from pathlib import Path

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.reading.companions import companion
from QEntropyCommon.reading.nifti import header as nifti_header
from QEntropyCommon.reading.placing import placed
from QEntropyCommon.reading.source import Scan, Source, averaged

STORED_TYPES = {
    2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8",
    256: "i1", 512: "u2", 768: "u4", 1024: "i8", 1280: "u8",
}  # fmt: skip
COLOUR_AND_COMPLEX_TYPES = (32, 128, 1792, 2048, 2304)


def recognises(head: bytes) -> bool:
    return nifti_header.layout(head) is not None


def header_file(source: Source) -> Path:
    return companion(source.path, ".img", ".hdr") or source.path


def voxel_size_mm(path: Path) -> tuple[float, ...]:
    """From the header alone, smallest first; empty if it cannot be read."""
    with contextlib.suppress(OSError, InputError), Source(path).stream() as stream:
        head = stream.read(540)
        if (layout := nifti_header.layout(head)) and len(head) >= layout.itemsize:
            header = np.frombuffer(head, layout, count=1)[0]
            unit_mm = nifti_header.MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
            sides = np.sort(np.abs(header["pixdim"][1:4])) * unit_mm
            return tuple(sides.tolist()) if np.isfinite(sides).all() and sides[0] else ()
    return ()


def read(source: Source, head: bytes) -> Scan:
    layout = nifti_header.layout(head)
    if layout is None or len(head) < layout.itemsize:
        raise source.damaged()
    header = np.frombuffer(head, layout, count=1)[0]
    if header["datatype"] in COLOUR_AND_COMPLEX_TYPES:
        raise source.coloured()
    axes, offset = header["dim"][0], float(header["vox_offset"])
    if header["datatype"] not in STORED_TYPES or not 1 <= axes <= 7 or not 0 <= offset < 2**31:
        raise source.damaged()
    size = header["dim"][1 : axes + 1].tolist()
    if len(size) > 4 and size[4] > 1:
        raise source.coloured()
    # Some Analyze writers give an unused fourth axis the length 0.
    size = [*size[:3], *(length for length in size[3:] if length not in (0, 1))]
    source.check_shape(size)

    single_file = header["magic"].startswith(b"n+")
    byte_order = layout["datatype"].str[0]
    with source.stream(source.path if single_file else _voxel_file(source)) as stream:
        stream.seek(max(int(offset), layout.itemsize + 4 if single_file else 0))
        values = source.voxels(
            stream, size, np.dtype(byte_order + STORED_TYPES[header["datatype"]])
        )
    slope, intercept = np.nan_to_num([header["scl_slope"], header["scl_inter"]], posinf=0, neginf=0)
    if nifti_header.is_nifti(header) and slope != 0 and (slope, intercept) != (1, 0):
        values = values.astype(np.float32)
        values *= slope
        values += intercept
    matrix, notices = nifti_header.placement(header, head)
    return Scan(placed(values, matrix, source), notices + averaged(math.prod(size[3:])))


def _voxel_file(source: Source) -> Path:
    if header_file(source) != source.path:
        return source.path
    if (voxels := companion(source.path, ".hdr", ".img")) is None:
        raise source.refusal("is a header whose .img file is missing; keep the two side by side")
    return voxels
