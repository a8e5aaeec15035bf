"""The automatic result, kept in the scene so that an edit changes the figures by itself alone.

It is a vector volume: the label, each tissue's fraction and, from version 2 on and if they were
found, the structure's number and whether the T1 is dark. Version 3 adds the lesions' confidence.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import SimpleITK as sitk
import slicer
import vtk

from MSAtrophyLib.visit.regions.outlines import Regions
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.summary import WHOLE_VOXEL
from QEntropyCommon.geometry import GRID_TOLERANCE_MM, index_to_world, like, place, view, voxels
from QEntropyCommon.imaging.boxes import Box, BoxImages
from QEntropyCommon.mrml.labels import read_labels
from QEntropyCommon.mrml.nodes import Node, companion, companion_of
from QEntropyCommon.mrml.segments import own_grid
from QEntropyCommon.mrml.tables import store_warnings, warnings_of
from QEntropyCommon.mrml.transforms import FLIP, is_warped, matrix_to_world
from QEntropyCommon.mrml.volumes import Frame, write_volume
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES, Tissue
from QEntropySegmentationLib.result import Quality

ROLE = "automatic_result"
VERSION_ATTRIBUTE, FIGURES_ATTRIBUTE = "QEntropy.FormatVersion", "QEntropy.Figures"
VERSIONS = ("1", "2", "3")
# A whole voxel, in the 16-bit fractions of versions 1 and 2.
OLD_WHOLE_VOXEL = 65535
STRUCTURES_LAYER, DARK_LAYER, CONFIDENCE_LAYER = range(
    len(MEASURE_TISSUES) + 1, len(MEASURE_TISSUES) + 4
)
# Of the voxels that both label. Edits relabel a few percent, and a shift of one voxel over this.
LEAST_AGREEMENT = 0.9
# Labels, and which of them the segmentation has.
Placed = tuple[sitk.Image, set[int]]


def agreement(labels: np.ndarray, automatic: np.ndarray) -> float:
    both = (automatic > 0) & (labels > 0)
    return float((labels[both] == automatic[both]).mean()) if both.any() else 0


def write_record(result: Measurement, segmentation: Node, frame: Frame, name: str) -> None:
    box = result.fractions.box
    figures: dict[str, object] = {"quality": result.quality and asdict(result.quality)}
    fractions = (result.fractions.arrays[tissue.key] for tissue in MEASURE_TISSUES)
    arrays = [
        box.take_labels(result.labels),
        *(share * WHOLE_VOXEL for share in fractions),
    ]
    figures |= {"volumes_from": result.volumes_from, "lesions_from": result.lesions_from}
    figures |= {"whole_voxel": WHOLE_VOXEL, "volumes_ml": dict(result.volumes_ml)}
    if result.structures is not None:
        numbers = result.structures.numbers
        arrays += [numbers, np.zeros_like(numbers) if result.dark is None else result.dark]
        arrays += [] if result.confidence is None else [result.confidence.view(np.uint8)]
        figures |= {"regions": dict(result.structures.ml_by_number), "voxel_ml": box.voxel_ml}
    working = box.on_working_grid()
    layers = np.empty((*working.size[::-1], len(arrays)), np.uint16)
    for index, array in enumerate(arrays):
        layers[..., index] = voxels(grid := working.put(array.astype(np.uint16)))
    record = companion(segmentation, ROLE, "vtkMRMLVectorVolumeNode", name)
    write_volume(like(layers, grid), record, frame)
    if record.GetStorageNode() is None:
        # The default storage node refuses more than three components, which would fail the save.
        storage = segmentation.GetScene().AddNewNodeByClass("vtkMRMLNRRDStorageNode")
        record.SetAndObserveStorageNodeID(storage.GetID())
    drawn_on = index_to_world(result.labels)
    figures["to_segments"] = np.linalg.solve(drawn_on, index_to_world(grid)).tolist()
    record.SetAttribute(VERSION_ATTRIBUTE, VERSIONS[-1])
    record.SetAttribute(FIGURES_ATTRIBUTE, json.dumps(figures))
    store_warnings(record, result.warnings)


@dataclass(frozen=True)
class Record:
    node: Node
    layers: np.ndarray
    figures: Mapping[str, Any]

    @classmethod
    def of(cls, segmentation: Node) -> "Record | None":
        """None if the scene no longer has it."""
        node = companion_of(segmentation, ROLE)
        if node is None or node.GetImageData() is None:
            return None
        if node.GetAttribute(VERSION_ATTRIBUTE) not in VERSIONS:
            return None
        figures = json.loads(node.GetAttribute(FIGURES_ATTRIBUTE) or "{}")
        return cls(node, slicer.util.arrayFromVolume(node), figures)

    def grid_under(self, segments: Node, tissues: Sequence[Tissue], layer: int) -> Placed | None:
        """The segments on the record's voxels, wherever a transform has since carried either.

        Of the places where those voxels may now lie, it takes the one at which the segments best
        match the record's `layer`; None if they match nowhere.
        """
        automatic, best, found = self.layers[..., layer], LEAST_AGREEMENT, None
        for to_world in () if is_warped(segments) else self._places(segments):
            grid = place(sitk.Image(automatic.shape[::-1], sitk.sitkUInt8), to_world)
            labels, present = read_labels(segments, grid, tissues)
            if (share := agreement(view(labels), automatic)) > best:
                best, found = share, (labels, present)
        return found

    def _places(self, segments: Node) -> list[np.ndarray]:
        self.node.GetIJKToRASMatrix(to_ras := vtk.vtkMatrix4x4())
        local = [FLIP @ slicer.util.arrayFromVTKMatrix(to_ras)]
        if (drawn_on := own_grid(segments)) is not None:
            local.append(index_to_world(drawn_on) @ self.figures.get("to_segments", np.eye(4)))
        to_world = FLIP @ matrix_to_world(segments.GetParentTransformNode()) @ FLIP
        distinct = local[:1] if np.allclose(local[0], local[-1], atol=GRID_TOLERANCE_MM) else local
        return [to_world @ matrix for matrix in distinct]

    def measurement(self, grid: sitk.Image) -> Measurement:
        """The labels, fractions and warnings from before any edit, on a grid from `grid_under`."""
        layers, figures = self.layers, self.figures
        labels = like(layers[..., 0].astype(np.uint8), grid)
        box, whole = Box.around(labels), np.float32(figures.get("whole_voxel", OLD_WHOLE_VOXEL))
        fractions = {
            tissue.key: box.take(like(layers[..., index] / whole, labels))
            for index, tissue in enumerate(MEASURE_TISSUES, 1)
        }
        numbers, dark, confidence = (
            box.take_labels(like(layers[..., n].astype(np.uint8), labels))
            if n < layers.shape[-1]
            else None
            for n in (STRUCTURES_LAYER, DARK_LAYER, CONFIDENCE_LAYER)
        )
        structures, volumes_from = None, figures.get("volumes_from", "T1")
        if numbers is not None:
            scale = box.voxel_ml / figures.get("voxel_ml", box.voxel_ml)
            volumes = {int(number): scale * ml for number, ml in figures["regions"].items()}
            structures = Regions(numbers, volumes)
        return Measurement(
            labels,
            BoxImages(box, fractions),
            volumes_ml=figures.get("volumes_ml", {}),
            lesions=None,
            warnings=warnings_of(self.node),
            quality=Quality(**figures["quality"]) if figures.get("quality") else None,
            structures=structures,
            dark=dark > 0 if dark is not None and volumes_from == "T1" else None,
            confidence=None if confidence is None else confidence.view(np.int8),
            volumes_from=volumes_from,
            lesions_from=figures.get(
                "lesions_from", "unrecorded" if LESION in view(labels) else None
            ),
        )
