"""MINC 1 (netCDF) and MINC 2 (HDF5). Both give positions in RAS."""

import math
import struct
from collections.abc import Mapping
from io import BufferedIOBase
from typing import Any

import numpy as np

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import index_to_world, place
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading import itk_files
from QEntropyCommon.reading.placing import RAS_TO_LPS, placed
from QEntropyCommon.reading.source import Scan, Source, averaged

MINC1_MAGIC, MINC2_MAGIC = b"CDF", b"\x89HDF"
SPACE_AXES = {"xspace": (1, 0, 0), "yspace": (0, 1, 0), "zspace": (0, 0, 1)}
TURNED_IN_SLICER = Notice(
    "turned_in_slicer",
    "This MINC 2 file was placed as its format defines, but Slicer shows it turned by 180°, so the "
    "results will not lie on it there; convert it to NIfTI to view them together.",
)


def read_version_2(source: Source) -> Scan:
    scan = itk_files.read(source, "MINCImageIO", ".mnc")
    image = scan.image
    # ITK 5 hands over MINC's RAS numbers as though they were LPS.
    return Scan(
        place(image, RAS_TO_LPS @ index_to_world(image)), (*scan.warnings, TURNED_IN_SLICER)
    )


def read_version_1(source: Source) -> Scan:
    from scipy.io import netcdf_file  # Slow to import, and rarely needed.

    with source.stream() as stream:
        try:
            _check_shape(lengths := _axis_lengths(stream), source)
            source.check_stream(math.prod(lengths.get(name, 1) for name in SPACE_AXES), stream)
            stream.seek(0)
            with netcdf_file(stream, mmap=False) as file:
                return _decoded(file.variables, source)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, TypeError, struct.error) as error:
            raise source.damaged() from error


def _axis_lengths(stream: BufferedIOBase) -> dict[str, int]:
    """The list that opens a netCDF header; scipy would read the voxels along with it."""
    records, _, count = struct.unpack(">4x3I", stream.read(16))
    lengths = {}
    for _ in range(count):
        (letters,) = struct.unpack(">I", stream.read(4))
        name = stream.read(letters + -letters % 4)[:letters].decode()
        lengths[name] = struct.unpack(">I", stream.read(4))[0] or records
    return lengths


def _check_shape(lengths: Mapping[str, int], source: Source) -> None:
    if lengths.get("vector_dimension", 1) > 1:
        raise source.coloured()
    size = [lengths.get(name, 1) for name in SPACE_AXES]
    source.check_shape([*size, lengths["time"]] if lengths.get("time", 1) > 1 else size)


def _decoded(variables: Mapping[str, Any], source: Source) -> Scan:
    image = variables["image"]
    axes = [name for name in reversed(image.dimensions) if name in SPACE_AXES]
    shape = [image.shape[image.dimensions.index(name)] for name in reversed(axes)]
    matrix = np.eye(4)
    for index, name in enumerate(axes):
        axis = variables.get(name)
        cosines = np.array(getattr(axis, "direction_cosines", SPACE_AXES[name]), float)
        matrix[:3, index] = cosines * getattr(axis, "step", 1)
        matrix[:3, 3] += cosines * getattr(axis, "start", 0)
    values = _real_values(variables)
    if "time" in image.dimensions:
        values = np.moveaxis(values, image.dimensions.index("time"), 0)
    volumes = values.reshape(-1, *shape)
    return Scan(placed(volumes.mean(axis=0), RAS_TO_LPS @ matrix, source), averaged(len(volumes)))


def _real_values(variables: Mapping[str, Any]) -> np.ndarray:
    """Whole numbers span `valid_range`, which stands for each slice's own real range."""
    image = variables["image"]
    stored = image.data
    if stored.dtype.kind == "f":
        return stored.astype(np.float32)
    usual_sign = b"unsigned" if stored.itemsize == 1 else b"signed__"
    if getattr(image, "signtype", usual_sign) == b"unsigned":
        stored = stored.view(f">u{stored.itemsize}")
    limits = np.iinfo(stored.dtype)
    whole_range = getattr(image, "valid_min", limits.min), getattr(image, "valid_max", limits.max)
    low, high = sorted(map(float, getattr(image, "valid_range", whole_range)))
    values = stored.astype(np.float32)
    if "image-min" in variables:
        least, most = (variables[name].data for name in ("image-min", "image-max"))
        per_slice = least.shape + (1,) * (stored.ndim - least.ndim)
        values -= low
        values *= np.reshape((most - least) / (high - low), per_slice)
        values += least.reshape(per_slice)
    return values
