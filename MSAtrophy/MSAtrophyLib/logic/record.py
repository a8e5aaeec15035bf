"""The automatic result, kept in the scene so that an edit changes the figures by itself alone.

It is a vector volume: the label, each tissue's fraction and, from version 2 on and if they were
found, the structure's number and whether the T1 is dark.
"""

import json
from dataclasses import asdict

import numpy as np
import slicer
import vtk

from MSAtrophyLib.visit.regions.outlines import Regions
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.imaging.boxes import Box, BoxImages
from QEntropyCommon.mrml.nodes import Node, companion, companion_of
from QEntropyCommon.mrml.tables import store_warnings, warnings_of
from QEntropyCommon.mrml.transforms import is_warped
from QEntropyCommon.mrml.volumes import Frame, image_at, move_to_world, write_volume
from QEntropyCommon.tissues import MEASURE_TISSUES
from QEntropySegmentationLib.result import Quality

ROLE = "automatic_result"
VERSION_ATTRIBUTE, FIGURES_ATTRIBUTE = "QEntropy.FormatVersion", "QEntropy.Figures"
VERSIONS = ("1", "2")
# Fractions as 16-bit integers take half the memory, and move no volume by 0.001 %.
FULL_VOXEL = np.iinfo(np.uint16).max


def write_record(result: Measurement, segmentation: Node, frame: Frame, name: str) -> None:
    box = result.fractions.box
    figures: dict[str, object] = {"quality": result.quality and asdict(result.quality)}
    fractions = (result.fractions.arrays[tissue.key] for tissue in MEASURE_TISSUES)
    arrays = [
        box.take_labels(result.labels),
        *(np.rint(f.clip(0, 1) * FULL_VOXEL) for f in fractions),
    ]
    if result.structures is not None and result.dark is not None:
        arrays += [result.structures.numbers, result.dark]
        figures["regions"] = dict(result.structures.ml_by_number)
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
    record.SetAttribute(VERSION_ATTRIBUTE, VERSIONS[-1])
    record.SetAttribute(FIGURES_ATTRIBUTE, json.dumps(figures))
    store_warnings(record, result.warnings)


def read_record(segmentation: Node) -> Measurement | None:
    """The labels, fractions and warnings from before any edit, if the scene still has them."""
    record = companion_of(segmentation, ROLE)
    if (
        record is None
        or record.GetImageData() is None
        or record.GetAttribute(VERSION_ATTRIBUTE) not in VERSIONS
        or record.GetParentTransformNode() is not segmentation.GetParentTransformNode()
        or is_warped(record)
    ):
        return None
    layers, to_ras = slicer.util.arrayFromVolume(record), vtk.vtkMatrix4x4()
    record.GetIJKToRASMatrix(to_ras)
    labels = move_to_world(image_at(layers[..., 0].astype(np.uint8), to_ras), record)
    box, figures = Box.around(labels), json.loads(record.GetAttribute(FIGURES_ATTRIBUTE) or "{}")
    fractions = {
        tissue.key: box.take(like(layers[..., index] / np.float32(FULL_VOXEL), labels))
        for index, tissue in enumerate(MEASURE_TISSUES, 1)
    }
    structures = dark = None
    if "regions" in figures:
        numbers, dark = (
            box.take_labels(like(layers[..., n].astype(np.uint8), labels)) for n in (-2, -1)
        )
        structures = Regions(
            numbers, {int(number): ml for number, ml in figures["regions"].items()}
        )
    return Measurement(
        labels,
        BoxImages(box, fractions),
        volumes_ml={},
        lesions=None,
        warnings=warnings_of(record),
        quality=Quality(**figures["quality"]) if figures.get("quality") else None,
        structures=structures,
        dark=None if dark is None else dark > 0,
    )
