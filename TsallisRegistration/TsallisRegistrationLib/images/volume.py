"""A block of voxels in LPS space that can be read between voxels."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import index_to_world
from TsallisRegistrationLib.transforms.rigid import mapped


@dataclass(frozen=True)
class Volume:
    """`values[a, b, c]` lies at `to_world @ (a, b, c, 1)`, in mm. Points are 3 × N arrays."""

    values: np.ndarray
    to_world: np.ndarray

    @classmethod
    def viewing(cls, image: sitk.Image) -> "Volume":
        """Shares the image's memory, so the image must outlive the volume."""
        return cls(sitk.GetArrayViewFromImage(image), index_to_world(image)[:, [2, 1, 0, 3]])

    @property
    def spacing_mm(self) -> np.ndarray:
        return np.linalg.norm(self.to_world[:3, :3], axis=0)

    @property
    def axes(self) -> np.ndarray:
        """The unit vector of each array axis, as columns."""
        return self.to_world[:3, :3] / self.spacing_mm

    @cached_property
    def to_index(self) -> np.ndarray:
        return np.linalg.inv(self.to_world)

    @cached_property
    def last_index(self) -> np.ndarray:
        return np.array(self.values.shape, np.float32)[:, None] - 1

    @property
    def centre_mm(self) -> np.ndarray:
        return mapped(self.to_world, self.last_index.astype(np.float64) / 2)[:, 0]

    def contains(self, indices: np.ndarray, margin: float = 0.0) -> np.ndarray:
        return np.logical_and.reduce((indices >= -margin) & (indices <= self.last_index + margin))

    def nearest(self, indices: np.ndarray) -> np.ndarray:
        return self.values[tuple((np.clip(indices, 0, self.last_index) + 0.5).astype(np.intp))]

    def at(self, points_mm: np.ndarray) -> np.ndarray:
        return self.interpolate(mapped(self.to_index, points_mm))

    def with_gradient(self, points_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at the points, and their gradients (3 × N) per mm."""
        to_index, slopes = self.to_index.astype(np.float32), np.empty_like(points_mm)
        values = self.interpolate(mapped(self.to_index, points_mm), slopes)
        return values, np.einsum("ji,jn->in", to_index[:3, :3], slopes)

    def marks(self, points_mm: np.ndarray) -> np.ndarray:
        """For a mask: which points lie in one of its true voxels."""
        indices = mapped(self.to_index, points_mm)
        return self.contains(indices, margin=0.5) & self.nearest(indices)

    def interpolate(self, indices: np.ndarray, slopes: np.ndarray | None = None) -> np.ndarray:
        """Trilinear values, constant beyond the edge; fills `slopes` (3 × N) per index step."""
        last = self.last_index
        inside = np.minimum(np.maximum(indices, 0), last)
        cell = np.minimum(np.floor(inside), last - 1)
        part = inside - cell
        _, rows, columns = self.values.shape
        whole = cell.astype(np.int32)
        first = ((whole[0] * rows + whole[1]) * columns + whole[2]).astype(np.intp)
        flat = self.values.reshape(-1)
        corners = np.empty((2, 2, 2, len(first)), np.float32)
        for a, b, c in product((0, 1), repeat=3):
            flat[(a * rows + b) * columns + c :].take(first, out=corners[a, b, c], mode="wrap")
        along_a = corners[1] - corners[0]
        face = corners[0] + part[0] * along_a
        along_b = face[1] - face[0]
        edge = face[0] + part[1] * along_b
        along_c = edge[1] - edge[0]
        if slopes is not None:
            along_a = along_a[0] + part[1] * (along_a[1] - along_a[0])
            slopes[0] = along_a[0] + part[2] * (along_a[1] - along_a[0])
            slopes[1] = along_b[0] + part[2] * (along_b[1] - along_b[0])
            slopes[2] = along_c
            slopes *= inside == indices
        return edge[0] + part[2] * along_c
