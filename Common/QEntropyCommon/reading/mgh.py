"""FreeSurfer's MGH and MGZ, which SimpleITK cannot read."""

import struct

import numpy as np

from QEntropyCommon.reading.placing import RAS_TO_LPS, placed
from QEntropyCommon.reading.source import NO_ORIENTATION, Scan, Source, averaged

MAGIC = b"\x00\x00\x00\x01"
HEADER_BYTES = 284
STORED_TYPES = {0: ">u1", 1: ">i4", 3: ">f4", 4: ">i2", 10: ">u2"}
# What FreeSurfer takes a file without geometry to be: 1 mm coronal slices about the origin.
CORONAL = (1, 1, 1, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0, 0)


def read(source: Source) -> Scan:
    with source.stream() as stream:
        header = stream.read(HEADER_BYTES)
        if len(header) < HEADER_BYTES:
            raise source.damaged()
        *size, frames, stored, _, has_geometry = struct.unpack_from(">6ih", header, 4)
        if stored not in STORED_TYPES:
            raise source.damaged()
        source.check_shape(size if frames == 1 else [*size, frames])
        values = source.voxels(stream, [*size, frames], np.dtype(STORED_TYPES[stored]))
    numbers = struct.unpack_from(">15f", header, 30) if has_geometry > 0 else CORONAL
    spacing, *axes, centre = np.reshape(numbers, (5, 3))
    matrix = np.eye(4)
    matrix[:3, :3] = np.transpose(axes) * spacing
    matrix[:3, 3] = centre - matrix[:3, :3] @ np.divide(size, 2)
    notices = () if has_geometry > 0 else (NO_ORIENTATION,)
    return Scan(placed(values, RAS_TO_LPS @ matrix, source), notices + averaged(frames))
