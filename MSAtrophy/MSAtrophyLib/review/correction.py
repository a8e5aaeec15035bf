"""What a reader changed in a visit, in a form that can be laid over any later automatic result."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.geometry import index_to_world, like, place, resampled, view, voxels
from QEntropyCommon.system.archives import read_archive, write_archive
from QEntropyCommon.tissues import LESION

FORMAT_VERSION = 1
# What the reader left as it was.
UNTOUCHED = 255


@dataclass(frozen=True)
class Correction:
    """Images on the grid that the reader worked on, with `UNTOUCHED` where they changed nothing."""

    labels: sitk.Image
    lesions: sitk.Image | None
    """Whole, if they changed any: they then vouch for all, and no later method adds to them."""
    regions: sitk.Image | None
    volumes_from: str

    @classmethod
    def between(
        cls,
        automatic: sitk.Image,
        edited: sitk.Image,
        regions: tuple[sitk.Image, sitk.Image] | None,
        volumes_from: str,
    ) -> "Correction | None":
        """`regions` are the automatic and the edited map. None if nothing was changed."""
        labels, structures = _changed(automatic, edited), _changed(*regions) if regions else None
        if labels is None and structures is None:
            return None
        lesions = _on_grid(edited, automatic) == LESION
        touched = not np.array_equal(lesions, view(automatic) == LESION)
        if labels is None:
            labels = like(np.full(lesions.shape, UNTOUCHED, np.uint8), automatic)
        return cls(labels, like(lesions, automatic) if touched else None, structures, volumes_from)

    def edits_of(self, result: Measurement) -> tuple[sitk.Image, sitk.Image | None]:
        """The labels and the structures of `result`, as the reader would have them."""
        grid = result.labels
        # A T1 that was added since has brought a grid of its own.
        to_own = result.to_flair if self.volumes_from != result.volumes_from else None

        def over(automatic: sitk.Image, changes: sitk.Image) -> np.ndarray:
            values = _on_grid(changes, grid, to_own, UNTOUCHED)
            return np.where(values == UNTOUCHED, view(automatic), values)

        labels = over(grid, self.labels)
        if self.lesions is not None:
            lesions = _on_grid(self.lesions, grid, to_own) > 0
            # What is erased becomes the tissue round it.
            labels[(labels == LESION) & ~lesions], labels[lesions] = 0, LESION
        if self.regions is None or result.regions is None:
            return like(labels, grid), None
        return like(labels, grid), like(over(result.regions, self.regions), grid)

    def applied_to(self, result: Measurement) -> Measurement:
        labels, regions = self.edits_of(result)
        return measure_labels(
            labels, result, with_lesions=self.lesions is not None, regions=regions
        )


def _on_grid(
    image: sitk.Image, grid: sitk.Image, transform: sitk.Transform | None = None, outside: int = 0
) -> np.ndarray:
    nearest = sitk.sitkNearestNeighbor
    return voxels(resampled(image, grid, transform, interpolator=nearest, outside=outside))


def _changed(automatic: sitk.Image, edited: sitk.Image) -> sitk.Image | None:
    values = _on_grid(edited, automatic).astype(np.uint8)
    same = values == view(automatic)
    return None if same.all() else like(np.where(same, np.uint8(UNTOUCHED), values), automatic)


def write_correction(correction: Correction, path: Path) -> None:
    images = {name: getattr(correction, name) for name in ("labels", "lesions", "regions")}
    arrays = {name: None if image is None else view(image) for name, image in images.items()}
    to_world = index_to_world(correction.labels).tolist()
    figures = {"to_world": to_world, "volumes_from": correction.volumes_from}
    write_archive(path, FORMAT_VERSION, arrays, figures)


def read_correction(path: Path) -> Correction:
    arrays, figures = read_archive(path, FORMAT_VERSION)
    to_world = np.array(figures["to_world"])
    images = {name: place(sitk.GetImageFromArray(one), to_world) for name, one in arrays.items()}
    return Correction(
        images["labels"], images.get("lesions"), images.get("regions"), figures["volumes_from"]
    )
