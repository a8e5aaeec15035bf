"""All the heads, prepared once into a cache and split for validation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import axial, voxels
from QEntropyCommon.system.parallel import in_parallel
from QEntropySegmentationLib.anatomy.parts import Part
from Training.heads.drawn import drawn_head
from Training.heads.generated import generated_head
from Training.heads.materials import PART_OF
from Training.heads.scanned import scanned_head

# Every tenth head of each kind is kept for validation.
HELD_OUT_EVERY = 10
# The tests and the demo use seeds below these.
PHANTOM_SEEDS = range(100, 107)
# Intensities are stored as bytes, with white matter at this value.
WHITE = 90
SWELLING_GRID_MM, SWELLING_BLUR_MM = 4, 8


@dataclass(frozen=True)
class Head:
    """Arrays at 1 mm whose axes run up, back and left."""

    materials: np.ndarray
    intensities: np.ndarray | None
    """None for a head that must be drawn."""
    sites: np.ndarray
    """The indices of some voxels of the cavity, [n, 3]."""
    thalami: np.ndarray
    """The index of the middle of the thalami."""
    swelling: np.ndarray
    """A field [3, ...] that points into the ventricles, at `SWELLING_GRID_MM`; at most 1 long."""
    levels: np.ndarray
    """The intensities of CSF and cortex."""


@dataclass(frozen=True)
class Library:
    scanned: list[Head]
    drawn: list[Head]
    generated: list[Head]
    lesions: list[np.ndarray]
    """Masks in MNI space at 1 mm."""


def libraries(data: Path, cache: Path) -> tuple[Library, Library]:
    """The heads to train on, and those to validate on."""
    cache.mkdir(parents=True, exist_ok=True)
    scans = sorted(data.glob("ixi/*_T1.nii.gz"))
    recipes: list[dict[str, Callable[[], tuple[np.ndarray, np.ndarray | None]]]] = [
        {
            t1.name: partial(scanned_head, t1, t1.with_name(t1.name.replace("T1", "labels")))
            for t1 in scans
        },
        {path.name: partial(_drawn, path) for path in sorted(data.glob("label_maps/*.nii.gz"))},
        {f"phantom{seed}": partial(generated_head, seed) for seed in PHANTOM_SEEDS},
    ]
    masks = sorted(data.glob("lesion_masks/*.nii.gz"))
    if not all([*recipes, masks]):
        raise SystemExit(f"{data} must hold the folders ixi, label_maps and lesion_masks.")
    kinds: list[list] = [
        in_parallel(lambda named: _cached(cache / named[0], named[1]), kind.items())
        for kind in recipes
    ]
    kinds.append([voxels(axial(sitk.ReadImage(str(path))) > 0) for path in masks])
    training = ([one for n, one in enumerate(kind) if n % HELD_OUT_EVERY] for kind in kinds)
    return Library(*training), Library(*(kind[::HELD_OUT_EVERY] for kind in kinds))


def _drawn(path: Path) -> tuple[np.ndarray, None]:
    return drawn_head(path), None


def _cached(stem: Path, recipe: Callable[[], tuple[np.ndarray, np.ndarray | None]]) -> Head:
    path = Path(f"{stem}.npy")
    if not path.exists():
        materials, values = recipe()
        stored = [] if values is None else [np.clip(values * WHITE + 0.5, 0, 255).astype(np.uint8)]
        np.save(path, np.stack([materials, *stored]))
    materials, *rest = np.asarray(np.load(path, mmap_mode="r"))
    every = (slice(None, None, SWELLING_GRID_MM),) * 3
    parts = PART_OF[materials[every]]
    ventricles = parts == Part.LATERAL_VENTRICLE
    smooth = ndimage.gaussian_filter(1.0 * ventricles, SWELLING_BLUR_MM / SWELLING_GRID_MM)
    swelling = np.array(np.gradient(smooth), np.float32)
    levels = np.zeros(2)
    if rest:
        sample = rest[0][every] / WHITE
        levels[:] = np.percentile(sample[ventricles], 25), np.median(sample[parts == Part.CORTEX])
    return Head(
        materials,
        rest[0] if rest else None,
        np.argwhere(parts > 0) * SWELLING_GRID_MM,
        np.argwhere(parts == Part.THALAMUS).mean(axis=0) * SWELLING_GRID_MM,
        swelling / np.linalg.norm(swelling, axis=0).max(),
        levels,
    )
