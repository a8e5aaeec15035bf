"""The part of a scan that is worth computing on: upright, and no finer than a result needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import axial, index_to_world, place, spacing_kji
from QEntropyCommon.imaging.grids import Grid, nearest, regrid
from QEntropyCommon.imaging.morphology import Slices, bounding_box, widened

# Voxels smaller than this (a cube of 0.77 mm) are averaged to the working size, along each axis
# that is finer. They would multiply time and memory, and their noise outweighs their detail.
SMALLEST_VOXEL_MM3, WORKING_MM = 0.45, 1.0
# Room for every filter that looks across a region's edge.
MARGIN_MM = 6.0
SLICES_AT_ONCE = 32


@dataclass(frozen=True)
class Box:
    """Arrays on `grid` run up, back and left. They come from, and go back to, a scan's own grid."""

    size: tuple[int, ...]
    to_world: np.ndarray
    """The scan's size and `index_to_world`."""
    turn: np.ndarray
    """The signed permutation from upright (i, j, k) to the scan's."""
    native: Grid
    """The scan's own voxels, upright."""
    whole: Grid
    """The working voxels over the whole field of view."""
    slices: Slices
    """The part of `whole` that the box holds."""

    @classmethod
    def of(cls, scan: sitk.Image) -> "Box":
        """The whole field of view."""
        corner = scan[:1, :1, :1]
        own, upright = (np.reshape(one.GetDirection(), (3, 3)) for one in (corner, axial(corner)))
        turn = np.round(np.linalg.solve(own, upright)).astype(int)
        shape = tuple((abs(turn).T @ scan.GetSize())[::-1].tolist())
        whole = native = Grid(shape, spacing_kji(axial(corner)), np.zeros(3))
        # No head fits a field of view that is so small; it is refused later, for that cause.
        if native.spacing_mm.prod() < SMALLEST_VOXEL_MM3 and min(native.extent_mm) > MARGIN_MM:
            whole = native.resized(np.maximum(native.spacing_mm, WORKING_MM))
        slices = tuple(slice(0, length) for length in whole.shape)
        return cls(scan.GetSize(), index_to_world(scan), turn, native, whole, slices)

    @classmethod
    def around(cls, region: sitk.Image) -> "Box":
        """The non-zero voxels of a label map, with a margin."""
        box = cls.of(region)
        return box.fitted(box.take_labels(region) != 0)

    def fitted(self, region: np.ndarray) -> "Box":
        """The part of this box round `region`, with a margin."""
        return self.cropped(bounding_box(region, np.ceil(MARGIN_MM / self.spacing_mm).astype(int)))

    def cropped(self, slices: Slices) -> "Box":
        pairs = zip(self.slices, slices, strict=True)
        inner = tuple(slice(own.start + part.start, own.start + part.stop) for own, part in pairs)
        return replace(self, slices=inner)

    def grown(self, margin_mm: float) -> "Box":
        """With more of the scan all round, as far as it reaches."""
        margins = np.ceil(margin_mm / self.spacing_mm).astype(int)
        return replace(self, slices=widened(self.slices, margins, self.whole.shape))

    def within(self, outer: "Box") -> Slices:
        """The index that takes this box out of an array on a larger box of the same scan."""
        pairs = zip(self.slices, outer.slices, strict=True)
        return tuple(slice(own.start - its.start, own.stop - its.start) for own, its in pairs)

    def moved(self, values: np.ndarray, other: "Box") -> np.ndarray:
        """An array on this box, on another box of the same scan."""
        whole = np.zeros(self.whole.shape, values.dtype)
        whole[self.slices] = values
        return whole[other.slices]

    @property
    def grid(self) -> Grid:
        return self.whole.cropped(self.slices)

    @property
    def spacing_mm(self) -> np.ndarray:
        """Rounded, since headers that store one size in different ways differ in its last digit."""
        return np.round(self.whole.spacing_mm, 5)

    @property
    def voxel_ml(self) -> float:
        """Rounded likewise, so that a result that was saved and loaded has the same volumes."""
        return float(f"{abs(np.linalg.det(self.matrix[:3, :3])) / 1000:.6g}")

    @property
    def is_reduced(self) -> bool:
        return self.whole is not self.native

    @property
    def matrix(self) -> np.ndarray:
        """From the box's (i, j, k) to LPS."""
        return self.matrix_for(self.grid)

    def matrix_for(self, grid: Grid) -> np.ndarray:
        """Likewise for any grid that shares the box's axes and its zero."""
        size, to_scan = self.native.spacing_mm[::-1], np.eye(4)
        to_scan[:3, :3] = self.turn * (grid.spacing_mm[::-1] / size)
        to_scan[:3, 3] = self.turn @ (grid.origin_mm[::-1] / size)
        to_scan[:3, 3] += (self.turn.sum(axis=1) < 0) * (np.array(self.size) - 1)
        return self.to_world @ to_scan

    def placed(self, values: np.ndarray | None = None, grid: Grid | None = None) -> sitk.Image:
        """`values`, or an empty grid, as an image of the box's own voxels, or those of `grid`."""
        grid = grid or self.grid
        values = np.zeros(grid.shape, np.uint8) if values is None else values
        return place(_image_of(values), self.matrix_for(grid))

    def upright(self, stored: np.ndarray) -> np.ndarray:
        """A view on `native` of an array in the scan's own order."""
        order = (2 - abs(self.turn).argmax(axis=0))[::-1]
        signs = self.turn.sum(axis=0)[::-1]
        return stored.transpose(order)[tuple(slice(None, None, sign) for sign in signs)]

    def take(self, image: sitk.Image) -> np.ndarray:
        """The box's part of an image on the scan's grid, as float32 means."""
        values = self.upright(sitk.GetArrayViewFromImage(image))
        if not self.is_reduced:
            return np.array(values[self.slices], np.float32, order="C")
        part = self.native.covering(self.grid, margin=2)
        return regrid(np.ascontiguousarray(values[part]), self.native.cropped(part), self.grid)

    def take_labels(self, image: sitk.Image) -> np.ndarray:
        """Likewise, by the nearest voxel; it undoes `put`."""
        values = self.upright(sitk.GetArrayViewFromImage(image))
        if not self.is_reduced:
            return np.array(values[self.slices], order="C")
        return nearest(values, self.native, self.grid)

    def put(self, values: np.ndarray) -> sitk.Image:
        """`values` on the scan's own grid, with zero outside the box."""
        stored, part = np.zeros(self.size[::-1], values.dtype), self.slices
        if self.is_reduced:
            part = self.native.covering(self.grid)
            values = nearest(values, self.grid, self.native.cropped(part))
        self.upright(stored)[part] = values
        return place(_image_of(stored), self.to_world)

    def divided(self, image: sitk.Image, gain: np.ndarray, air: float = 0.0) -> sitk.Image:
        """A whole image on the scan's grid, less `air`, over a `gain` that covers the box."""
        stored = sitk.GetArrayFromImage(image)
        values, grid = self.upright(stored), self.native
        for start in range(0, len(values), SLICES_AT_ONCE):
            stop = min(start + SLICES_AT_ONCE, len(values))
            slab = (slice(start, stop), *(slice(0, length) for length in grid.shape[1:]))
            values[slab] -= np.float32(air)
            values[slab] /= regrid(gain, self.grid, grid.cropped(slab))
        return place(_image_of(stored), self.to_world)

    def on_working_grid(self) -> "Box":
        """The same box, as a part of the scan that `reduced` gives."""
        if not self.is_reduced:
            return self
        whole = replace(self, slices=tuple(slice(0, length) for length in self.whole.shape))
        return Box.of(whole.placed()).cropped(self.slices)


def _image_of(values: np.ndarray) -> sitk.Image:
    return sitk.GetImageFromArray(values.view(np.uint8) if values.dtype == bool else values)


def reduced(scan: sitk.Image) -> sitk.Image:
    """A very fine scan on the working grid; any other as it is."""
    box = Box.of(scan)
    return box.placed(box.take(scan)) if box.is_reduced else scan


class BoxImages(Mapping[str, sitk.Image]):
    """Arrays on a box, each of which becomes an image on the scan's grid when first asked for."""

    def __init__(self, box: Box, arrays: Mapping[str, np.ndarray]) -> None:
        self.box, self.arrays = box, arrays
        self._images: dict[str, sitk.Image] = {}

    def __getitem__(self, key: str) -> sitk.Image:
        if key not in self._images:
            self._images[key] = self.box.put(self.arrays[key])
        return self._images[key]

    def on(self, box: Box, key: str) -> np.ndarray:
        """One of the arrays on another box of the same scan."""
        return self.box.moved(self.arrays[key], box)

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)
