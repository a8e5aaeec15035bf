"""The formats whose reading is left to ITK: NRRD, MetaImage and MINC 2."""

import contextlib
import gzip
import itertools
import math
import re
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import is_out_of_memory
from QEntropyCommon.geometry import like, view
from QEntropyCommon.reading.companions import DETACHED_HEADERS, files_of, plain_header
from QEntropyCommon.reading.source import NO_ORIENTATION, Scan, Source, averaged, drain

RAW_HEADER = re.compile(rb"\nencoding: *raw|\nCompressedData *= *False", re.IGNORECASE)
HEADER_BYTES = 4096
COLOUR_COMPONENTS = 4
# The switch is the whole process's, so threads take turns.
_SWITCH = threading.RLock()


@contextlib.contextmanager
def quiet_itk() -> Iterator[None]:
    """Hides ITK's console warnings; what matters in them becomes a notice or a refusal."""
    with _SWITCH:
        shown = sitk.ProcessObject.GetGlobalWarningDisplay()
        sitk.ProcessObject.SetGlobalWarningDisplay(False)
        try:
            yield
        finally:
            sitk.ProcessObject.SetGlobalWarningDisplay(shown)


def read(source: Source, image_io: str, suffix: str) -> Scan:
    path = source.path
    detached = path.suffix.lower() in DETACHED_HEADERS
    plain: contextlib.AbstractContextManager[Path] = contextlib.nullcontext(path)
    if detached:
        plain = plain_header(path)
    elif not (str(path).isascii() and path.suffix == suffix):
        plain = source.plain_copy(f"scan{suffix}")
    with plain as file, quiet_itk():
        reader = sitk.ImageFileReader()
        reader.SetImageIO(image_io)
        reader.SetFileName(str(file))
        try:
            reader.ReadImageInformation()
            size = reader.GetSize()
            source.check_shape([*size[:3], *(length for length in size[3:] if length != 1)])
            layered = source.labels and reader.HasMetaDataKey("Segment0_ID")
            components = reader.GetNumberOfComponents()
            # Slicer saves a sequence of volumes as components, more of them than a colour has.
            is_sequence = source.mean_over_time and components > COLOUR_COMPONENTS
            if components > 1 and not (layered or is_sequence):
                raise source.coloured()
            if len(files := files_of(file)) > detached:
                with file.open("rb") as stream:
                    raw = RAW_HEADER.search(stream.read(HEADER_BYTES))
                stored = sum(one.stat().st_size for one in files)
                source.check_room(math.prod(size), stored, compressed=not raw)
            image = reader.Execute()
        except RuntimeError as error:
            if is_out_of_memory(error):
                raise
            if detached:
                raise source.refusal(
                    "or the voxel file that it names is missing, cut off or damaged; "
                    "copy both again"
                ) from error
            raise source.damaged() from error
    volumes = math.prod(size[3:]) * (components if is_sequence else 1)
    whole = image
    if image.GetDimension() > 3:
        image = sitk.Extract(image, [*size[:3], *[0] * len(size[3:])])
    if volumes > 1:
        values = view(whole).reshape(-1, *size[2::-1], components)
        return Scan(like(values.mean(axis=(0, 4), dtype=np.float32), image), averaged(volumes))
    if "vector" in image.GetPixelIDTypeAsString() and not layered:
        image = sitk.VectorIndexSelectionCast(image, 0)
    return Scan(image)


def read_nrrd(source: Source) -> Scan:
    scan = read(source, "NrrdImageIO", ".nrrd")
    with source.stream() as stream:
        header = b"".join(itertools.takewhile(lambda line: bytes(line).strip(), stream))
        if b"\nencoding: gz" in header:
            # ITK stops short of gzip's checksum, and so accepts damaged voxels.
            drain(gzip.GzipFile(fileobj=stream))
    unplaced = () if b"\nspace directions:" in header else (NO_ORIENTATION,)
    return Scan(scan.image, scan.warnings + unplaced)
