"""Scans of the generated head, and the true answers that go with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import (
    apply_matrix,
    index_to_world,
    like,
    matrix_of,
    transform_of,
    voxels,
)
from QEntropyCommon.phantom.anatomy import Anatomy
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tissues import MEASURE_TISSUES

CONTRASTS = ("T1", "T2", "FLAIR", "CT", "PET")
# The signal of each material in each contrast: white matter is 100 in MR and PET, CT is in HU.
SIGNALS = {
    "air": (0, 0, 0, -1000, 0),
    "skin": (72, 70, 75, 50, 50),
    "fat": (160, 120, 140, -100, 20),
    "muscle": (56, 48, 55, 45, 50),
    "eye": (30, 270, 18, 10, 10),
    "bone": (11, 10, 9, 1200, 5),
    "marrow": (85, 70, 75, 500, 30),
    "peripheral_csf": (28, 280, 16, 8, 0),
    "central_csf": (28, 280, 16, 8, 0),
    "gm": (70, 132, 122, 38, 380),
    "wm": (100, 100, 100, 28, 100),
    "lesion": (68, 205, 195, 22, 70),
}
FIELD_OF_VIEW_MM = np.array([180, 222, 180])
FIELD_CENTRE_MM = np.array([0, -5, -8])
PET_FWHM_MM = 6.0
# The grid on which true volumes are summed; halving it moves the brain's by under 0.1 %.
TRUTH_SPACING_MM = 1.5
SLICES_PER_TASK = 2


def pose(
    degrees: Sequence[float] = (0, 0, 0), shift_mm: Sequence[float] = (0, 0, 0), scale: float = 1.0
) -> sitk.AffineTransform:
    """A turn about the L, P and S axes, a scanner's scale error, and a shift."""
    matrix = matrix_of(sitk.Euler3DTransform((0, 0, 0), *np.radians(degrees), tuple(shift_mm)))
    matrix[:3, :3] *= scale
    return transform_of(matrix)


def _grid(spacing_mm: np.ndarray, parts: Sequence[int] = (1, 1, 1)) -> sitk.Image:
    size = np.round(FIELD_OF_VIEW_MM / spacing_mm).astype(int) * parts
    grid = sitk.Image(size.tolist(), sitk.sitkUInt8)
    grid.SetSpacing((spacing_mm / parts).tolist())
    grid.SetOrigin((FIELD_CENTRE_MM - spacing_mm / parts * (size - 1) / 2).tolist())
    return grid


@dataclass(frozen=True)
class Phantom:
    """One generated person. A scan in pose P shows, at its point p, the anatomy at P(p)."""

    seed: int = 0
    lesion_count: int = 8
    ventricle_scale: float = 1.0
    recession_mm: float = 0.0

    @cached_property
    def _anatomy(self) -> Anatomy:
        return Anatomy(self.seed, self.lesion_count, self.ventricle_scale)

    def _render(
        self,
        grid: sitk.Image,
        placement: sitk.Transform | None,
        combine: Callable[[dict[str, np.ndarray]], np.ndarray],
    ) -> np.ndarray:
        """`combine` of the materials' shares in each voxel, as an array [..., k, j, i]."""
        columns, rows, depth = grid.GetSize()
        matrix = (matrix_of(placement or sitk.Transform()) @ index_to_world(grid)).astype("f4")
        anatomy, edge_mm = self._anatomy, min(grid.GetSpacing())

        def slab(start: int) -> np.ndarray:
            shape = (min(SLICES_PER_TASK, depth - start), rows, columns)
            k, j, i = np.indices(shape, np.float32).reshape(3, -1)
            points = matrix[:3, :1] * i + matrix[:3, 1:2] * j + matrix[:3, 2:3] * (k + start)
            values = combine(anatomy.fractions(points + matrix[:3, 3:], edge_mm, self.recession_mm))
            return values.reshape(*values.shape[:-1], *shape)

        return np.concatenate(in_parallel(slab, range(0, depth, SLICES_PER_TASK)), axis=-3)

    @cached_property
    def volumes_ml(self) -> dict[str, float]:
        """The true volumes, under the names that `measure` reports."""
        keys = [tissue.key for tissue in MEASURE_TISSUES]
        grid = _grid(np.full(3, TRUTH_SPACING_MM))
        # A tilt keeps every surface from lying along the voxels, which would bias its sum.
        shares = self._render(
            grid, pose((3, 4, 5)), lambda found: np.stack([found[k] for k in keys])
        )
        sums = shares.sum(axis=(1, 2, 3), dtype=np.float64) * TRUTH_SPACING_MM**3 / 1000
        volumes = dict(zip(keys, sums.tolist(), strict=True))
        volumes["csf"] = volumes["peripheral_csf"] + volumes["central_csf"]
        volumes["brain"] = volumes["gm"] + volumes["wm"] + volumes["lesion"]
        volumes["intracranial"] = volumes["brain"] + volumes["csf"]
        return volumes

    def with_loss(self, percent: float) -> "Phantom":
        """The same person after losing `percent` of this brain's volume."""
        trial_mm = 0.1 * percent  # close enough for the volume to be linear in the recession
        if not trial_mm:
            return self
        trial = replace(self, recession_mm=self.recession_mm + trial_mm)
        lost = 100 * (1 - trial.volumes_ml["brain"] / self.volumes_ml["brain"])
        return replace(self, recession_mm=self.recession_mm + trial_mm * percent / lost)

    def labels(self, grid: sitk.Image, pose: sitk.Transform | None = None) -> sitk.Image:
        """The true label of each voxel of `grid`, with the values that `measure` uses."""

        def largest(shares: dict[str, np.ndarray]) -> np.ndarray:
            stack = np.stack([shares[tissue.key] for tissue in MEASURE_TISSUES])
            return np.where(stack.sum(axis=0) > 0.5, stack.argmax(axis=0) + 1, 0).astype(np.uint8)

        return like(self._render(grid, pose, largest), grid)

    def regions(self, grid: sitk.Image, pose: sitk.Transform | None = None) -> sitk.Image:
        """The true structure at each voxel of `grid`, in FreeSurfer's numbers."""
        tissues = voxels(self.labels(grid, pose))
        matrix = matrix_of(pose or sitk.Transform()) @ index_to_world(grid)
        points = apply_matrix(matrix, np.argwhere(tissues)[:, ::-1]).T.astype(np.float32)
        tissues[tissues > 0] = self._anatomy.regions(points, tissues[tissues > 0])
        return like(tissues, grid)

    def scan(
        self,
        contrast: str,
        spacing_mm: float | Sequence[float] = 1.0,
        *,
        pose: sitk.Transform | None = None,
        noise_percent: float = 2.0,
        bias_percent: float = 15.0,
        seed: int = 0,
    ) -> sitk.Image:
        """An axial scan in one of `CONTRASTS`. `seed` picks the noise and the MR bias field."""
        spacing = np.broadcast_to(np.asarray(spacing_mm, float), 3)
        parts = np.round(spacing / max(spacing.min(), 1)).clip(1).astype(int).tolist()
        column = CONTRASTS.index(contrast)
        air = SIGNALS["air"][column]

        def signal(shares: dict[str, np.ndarray]) -> np.ndarray:
            above_air = (share * (SIGNALS[name][column] - air) for name, share in shares.items())
            return np.asarray(sum(above_air, air), np.float32)

        fine = _grid(spacing, parts)
        image = like(self._render(fine, pose, signal), fine)
        if contrast == "PET":
            image = sitk.SmoothingRecursiveGaussian(image, PET_FWHM_MM / 2.355)
        image = sitk.BinShrink(image, parts)
        values, rng = voxels(image), np.random.default_rng((self.seed, seed, column))
        real, imaginary = noise_percent * rng.standard_normal((2, *values.shape), np.float32)
        if contrast in ("CT", "PET"):
            return like(values + real, image)
        k, j, i = np.meshgrid(
            *(np.linspace(-1, 1, n) for n in values.shape), indexing="ij", sparse=True
        )
        tilt = rng.uniform(-0.4, 0.4, 3)
        field = 1 + bias_percent / 100 * (
            tilt[0] * i + tilt[1] * j + tilt[2] * k - (i**2 + j**2 + k**2) / 2
        )
        return like(np.hypot(values * field.astype(np.float32) + real, imaginary), image)
