"""All the heads, prepared once into a cache and split for validation."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import axial, voxels
from QEntropyCommon.system.parallel import in_parallel
from QEntropySegmentationLib.anatomy.parts import Part
from Training.heads.drawn import drawn_head
from Training.heads.generated import generated_head
from Training.heads.materials import PART_OF, RIGHT
from Training.heads.patients import patient_head
from Training.heads.scanned import scanned_head

Layers = Mapping[str, np.ndarray]

# Every tenth head of each kind is kept for validation. Patients are left out by name.
HELD_OUT_EVERY = 10
# The tests and the demo use seeds below these.
PHANTOM_SEEDS = range(100, 107)
# Signals and shares are stored as bytes, with white matter or a whole voxel at this value.
WHITE = 90
SPARSE_MM, SWELLING_BLUR_MM = 4, 8


@dataclass(frozen=True, eq=False)
class Head:
    """Arrays whose axes run up, back and left."""

    name: str
    layers: Layers
    """At 1 mm, `materials` and those of `t1`, `flair` and `lesion` that need not be drawn. A
    patient also has the anatomy's `t1_context` and `flair_context` at 2 mm, and `slice_mm`."""

    @property
    def materials(self) -> np.ndarray:
        return self.layers["materials"]

    @property
    def slice_mm(self) -> float:
        return float(self.layers["slice_mm"].item()) if "slice_mm" in self.layers else 1.0

    @cached_property
    def _sparse(self) -> np.ndarray:
        return np.array(self.materials[::SPARSE_MM, ::SPARSE_MM, ::SPARSE_MM])

    def sites(self, *parts: Part) -> np.ndarray:
        """The indices [n, 3] of some voxels of these parts, or else of the cavity."""
        found = np.isin(PART_OF, parts) if parts else PART_OF > 0
        return np.argwhere(found[self._sparse]) * SPARSE_MM

    @cached_property
    def thalami(self) -> np.ndarray:
        """The index of the middle of the thalami."""
        return self.sites(Part.THALAMUS).mean(axis=0)

    @cached_property
    def horns(self) -> np.ndarray:
        """[side, front or rear, 3]: the tips of the lateral ventricles, from the thalami."""
        tips = []
        for side in (0, RIGHT):
            sites = np.argwhere(self._sparse == Part.LATERAL_VENTRICLE + side) * SPARSE_MM
            sites = sites[np.argsort(sites[:, 1])] if len(sites) else self.thalami[None]
            tips.append([sites[:3].mean(axis=0), sites[-3:].mean(axis=0)])
        return np.array(tips) - self.thalami

    @cached_property
    def swelling(self) -> np.ndarray:
        """A field [3, ...] that points into the ventricles, at `SPARSE_MM`; at most 1 long."""
        ventricles = PART_OF[self._sparse] == Part.LATERAL_VENTRICLE
        smooth = ndimage.gaussian_filter(1.0 * ventricles, SWELLING_BLUR_MM / SPARSE_MM)
        field = np.array(np.gradient(smooth), np.float32)
        return field / np.linalg.norm(field, axis=0).max()

    @cached_property
    def levels(self) -> dict[str, np.ndarray]:
        """The signals of CSF and cortex in each scan."""
        found = {}
        for name in {"t1", "flair"} & set(self.layers):
            fluid, grey = (
                self.layers[name][tuple(self.sites(part).T)] / WHITE
                for part in (Part.LATERAL_VENTRICLE, Part.CORTEX)
            )
            found[name] = np.array([np.percentile(fluid, 25), np.median(grey)])
        return found


@dataclass(frozen=True)
class Library:
    heads: Mapping[str, list[Head]]
    """By kind: scanned, drawn, generated, and the patients of each site."""
    lesions: list[np.ndarray]
    """Masks in MNI space at 1 mm."""


def libraries(data: Path, cache: Path, left_out: Collection[str] = ()) -> tuple[Library, Library]:
    """The heads to train on, and those to validate on, with the patients whose names start so."""
    recipes: dict[str, dict[str, Callable[[], Layers]]] = {
        "scanned": {
            t1.name: partial(scanned_head, t1, t1.with_name(t1.name.replace("T1", "labels")))
            for t1 in sorted(data.glob("ixi/*_T1.nii.gz"))
        },
        "drawn": {p.name: partial(drawn_head, p) for p in sorted(data.glob("label_maps/*.nii.gz"))},
        "generated": {f"phantom{seed}": partial(generated_head, seed) for seed in PHANTOM_SEEDS},
        "patients": {p.name: partial(patient_head, p) for p in sorted(data.glob("ms/*/"))},
    }
    paths = sorted(data.glob("lesion_masks/*.nii.gz"))
    if not all([*recipes.values(), paths]):
        raise SystemExit(f"{data} must hold the folders ixi, label_maps, lesion_masks and ms.")
    training: dict[str, list[Head]] = {}
    held_out: dict[str, list[Head]] = {}
    for kind, named in recipes.items():
        for number, head in enumerate(in_parallel(partial(_cached, cache), named.items())):
            if kind == "patients":
                own, held = head.name.partition("_")[0], head.name.startswith(tuple(left_out))
            else:
                own, held = kind, number % HELD_OUT_EVERY == 0
            (held_out if held else training).setdefault(own, []).append(head)
    masks = [voxels(axial(sitk.ReadImage(str(path))) > 0) for path in paths]
    kept = [mask for number, mask in enumerate(masks) if number % HELD_OUT_EVERY]
    return Library(training, kept), Library(held_out, masks[::HELD_OUT_EVERY])


def _cached(cache: Path, named: tuple[str, Callable[[], Layers]]) -> Head:
    name, recipe = named
    folder = cache / name
    if not folder.exists():
        (draft := cache / f"{name}.draft").mkdir(parents=True, exist_ok=True)
        for layer, values in recipe().items():
            if values.ndim and layer != "materials":
                values = np.clip(values * WHITE + 0.5, 0, 255).astype(np.uint8, order="C")
            np.save(draft / f"{layer}.npy", values)
        draft.rename(folder)
    return Head(name, {p.stem: np.asarray(np.load(p, mmap_mode="r")) for p in folder.iterdir()})
