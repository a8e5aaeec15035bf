"""What every format's reader is given and gives back, and the refusals that they share."""

import contextlib
import gzip
import math
import os
import shutil
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading.dicom.unpacking import GZIP_MAGIC
from QEntropyCommon.scans import FEWEST_SLICES, LARGEST_VOXEL_COUNT, check_size
from QEntropyCommon.system.scratch import plain_folder
from QEntropyCommon.tissues import Tissue

CHUNK_BYTES = 1 << 22
# No compression in these formats packs more than this many bytes into one.
LARGEST_COMPRESSION = 1032
NO_ORIENTATION = Notice(
    "orientation_unknown",
    "The file does not say how the head lies, so left and right, or front and back, may be "
    "swapped; check the picture, or convert the scan again from DICOM.",
)


def averaged(volumes: int) -> tuple[Notice, ...]:
    message = (
        f"The file holds {volumes} volumes, and their mean over time was used; any movement "
        "between them blurs it."
    )
    return (Notice("mean_over_time", message),) if volumes > 1 else ()


def drain(stream: BufferedIOBase) -> None:
    """Reads to the end, which is where gzip compares its checksum."""
    while stream.read(CHUNK_BYTES):
        pass


@dataclass(frozen=True)
class Scan:
    """An image in LPS millimetres, and the doubts that reading it raised."""

    image: sitk.Image
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Source:
    """A file or folder to read, as a scan or as labels."""

    path: Path
    series: str | None = None
    labels: bool = False
    tissues: tuple[Tissue, ...] = ()
    """What a segmentation's segments must be, if they must be anything."""
    mean_over_time: bool = False
    """Whether several volumes are averaged instead of refused."""

    def refusal(self, cause_and_remedy: str) -> InputError:
        return InputError(f"{self.path} {cause_and_remedy}.")

    def damaged(self) -> InputError:
        return self.refusal("is cut off or damaged; copy or export it again")

    def coloured(self) -> InputError:
        return self.refusal("is a colour, vector or complex image; give one grey-level volume")

    def check_shape(self, size: Sequence[int]) -> None:
        """Refuses from the header alone; `size` is (i, j, k) and then any further axes."""
        if min(size, default=0) < 1:
            raise self.damaged()
        if (volumes := math.prod(size[3:])) > 1 and not self.mean_over_time:
            raise self.refusal(f"holds {volumes} volumes; save the one to use as its own file")
        # Slicer crops a segmentation to its segments, so a label map may be thin.
        thin = len(size) == 3 and min(size) < FEWEST_SLICES
        if not (self.labels and thin and math.prod(size) <= LARGEST_VOXEL_COUNT):
            check_size(size[:3], str(self.path))

    def check_room(self, voxel_bytes: int, file_bytes: int, *, compressed: bool) -> None:
        """Refuses a header that claims more than its file can hold, before memory is taken."""
        if voxel_bytes > file_bytes * (LARGEST_COMPRESSION if compressed else 1):
            raise self.refusal(
                "is too small for the voxels that its header claims, so it is cut off or damaged; "
                "copy or export it again"
            )

    def check_stream(self, voxel_bytes: int, stream: BufferedIOBase) -> None:
        zipped = isinstance(stream, gzip.GzipFile)
        self.check_room(voxel_bytes, os.fstat(stream.fileno()).st_size, compressed=zipped)

    @contextlib.contextmanager
    def stream(self, path: Path | None = None) -> Iterator[BufferedIOBase]:
        """The bytes of the file (or its companion `path`), unzipped whatever its name says."""
        with (path or self.path).open("rb") as file:
            zipped = file.read(2) == GZIP_MAGIC
            file.seek(0)
            try:
                yield gzip.GzipFile(fileobj=file) if zipped else file
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise self.damaged() from error

    @contextlib.contextmanager
    def plain_copy(self, name: str) -> Iterator[Path]:
        """An unzipped copy called `name`, for readers that fail on some names."""
        with plain_folder() as scratch:
            with self.stream() as stream, (copy := Path(scratch, name)).open("wb") as out:
                shutil.copyfileobj(stream, out, CHUNK_BYTES)
            yield copy

    def voxels(self, stream: BufferedIOBase, size: Sequence[int], stored: np.dtype) -> np.ndarray:
        """The next (i, j, k) block of `stream` as [k, j, i], once the file has proved whole.

        If `size` has further axes, it is the mean of that many blocks.
        """
        self.check_stream(math.prod(size) * stored.itemsize, stream)
        values, count = self._block(stream, size[:3], stored), math.prod(size[3:])
        if count > 1:
            values = values / np.float32(count)
            for _ in range(count - 1):
                values += self._block(stream, size[:3], stored) / np.float32(count)
        drain(stream)
        return values

    def _block(self, stream: BufferedIOBase, size: Sequence[int], stored: np.dtype) -> np.ndarray:
        values = np.empty(size[::-1], stored)
        space = values.reshape(-1).view(np.uint8).data
        for start in range(0, len(space), CHUNK_BYTES):
            piece = space[start : start + CHUNK_BYTES]
            if stream.readinto(piece) < len(piece):
                raise self.damaged()
        return values.astype(stored.newbyteorder("="), copy=False)
