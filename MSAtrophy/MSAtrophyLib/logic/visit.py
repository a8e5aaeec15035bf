"""One visit's measurement as nodes, and back again for recomputing after an edit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import slicer
import vtk

from MSAtrophyLib.visit import editing, tables
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.imaging.boxes import Box, BoxImages
from QEntropyCommon.mrml.labels import read_labels
from QEntropyCommon.mrml.nodes import (
    SEGMENTATION,
    TABLE,
    Node,
    companion,
    companion_of,
    named,
    output_node,
    remove_companion,
    require,
)
from QEntropyCommon.mrml.segments import outlined_scan, write_segments
from QEntropyCommon.mrml.tables import store_warnings, warnings_of, write_table
from QEntropyCommon.mrml.transforms import is_warped
from QEntropyCommon.mrml.volumes import Frame, image_at, move_to_world, read_volume, write_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES

# The record of the automatic result is a vector volume: the label, then each tissue's fraction.
RECORD_ROLE = "automatic_result"
RECORD_VERSION = ("QEntropy.FormatVersion", "1")
# Fractions as 16-bit integers take half the memory, and move no volume by 0.001 %.
FULL_VOXEL = np.iinfo(np.uint16).max


@dataclass(frozen=True)
class VisitOutputs:
    """`lesion_table` is None when no lesions were looked for."""

    segmentation: Node
    table: Node
    lesion_table: Node
    volumes_ml: Mapping[str, float]
    indices: Mapping[str, float]
    warnings: tuple[Notice, ...]


def write_visit_segments(result: Measurement, given: Node, frame: Frame, t1: Node) -> Node:
    """Has a lesion segment only if lesions were looked for, so that absent is not zero."""
    node = output_node(t1.GetScene(), given, SEGMENTATION, f"{t1.GetName()} tissues and lesions")
    tissues = [t for t in MEASURE_TISSUES if t.label != LESION or result.lesions is not None]
    write_segments(result.labels, tissues, node, frame, t1)
    box, arrays = result.fractions.box, result.fractions.arrays
    working = box.on_working_grid()
    labels = working.put(box.take_labels(result.labels))
    layers = np.empty((*labels.GetSize()[::-1], 1 + len(MEASURE_TISSUES)), np.uint16)
    layers[..., 0] = voxels(labels)
    for index, tissue in enumerate(MEASURE_TISSUES, 1):
        layers[..., index] = np.rint(
            voxels(working.put(arrays[tissue.key])).clip(0, 1) * FULL_VOXEL
        )
    name = f"{t1.GetName()} automatic fractions"
    record = companion(node, RECORD_ROLE, "vtkMRMLVectorVolumeNode", name)
    write_volume(like(layers, labels), record, frame)
    if record.GetStorageNode() is None:
        # The default storage node refuses more than three components, which would fail the save.
        storage = node.GetScene().AddNewNodeByClass("vtkMRMLNRRDStorageNode")
        record.SetAndObserveStorageNodeID(storage.GetID())
    record.SetAttribute(*RECORD_VERSION)
    store_warnings(record, result.warnings)
    return node


def write_visit_tables(result: Measurement, segmentation: Node, given: Node) -> VisitOutputs:
    name, lesions = segmentation.GetName(), None
    table = output_node(segmentation.GetScene(), given, TABLE, f"{name}: measures")
    write_table(tables.measures_table(result), table, result.warnings)
    if result.lesions is None:
        remove_companion(table, "lesions")
    else:
        lesions = companion(table, "lesions", TABLE, f"{name}: each lesion")
        write_table(tables.lesions_table(result), lesions, result.warnings)
    return VisitOutputs(
        segmentation, table, lesions, result.volumes_ml, result.indices, result.warnings
    )


def measurer_of(segmentation: Node, t1: Node) -> Callable[[], Measurement]:
    """Reads the segments as they are now; any thread may then measure them."""
    require(segmentation, "a segmentation", SEGMENTATION)
    original = _automatic_result(segmentation)
    grid = original.labels if original else read_volume(outlined_scan(segmentation, t1)).image
    labels, present = read_labels(segmentation, grid, MEASURE_TISSUES)
    for tissue in MEASURE_TISSUES:
        if tissue.label != LESION and tissue.label not in present:
            raise InputError(
                f"{named(segmentation)} has no segment '{tissue.name}', which the indices need; "
                "add it, or measure the scan again."
            )
    return lambda: editing.measure_labels(labels, original, with_lesions=LESION in present)


def _automatic_result(segmentation: Node) -> Measurement | None:
    """The labels, fractions and warnings from before any edit, if the scene still has them."""
    record = companion_of(segmentation, RECORD_ROLE)
    if (
        record is None
        or record.GetImageData() is None
        or record.GetAttribute(RECORD_VERSION[0]) != RECORD_VERSION[1]
        or record.GetParentTransformNode() is not segmentation.GetParentTransformNode()
        or is_warped(record)
    ):
        return None
    layers, to_ras = slicer.util.arrayFromVolume(record), vtk.vtkMatrix4x4()
    record.GetIJKToRASMatrix(to_ras)
    labels = move_to_world(image_at(layers[..., 0].astype(np.uint8), to_ras), record)
    box = Box.around(labels)
    arrays = {
        tissue.key: box.take(like(layers[..., index] / np.float32(FULL_VOXEL), labels))
        for index, tissue in enumerate(MEASURE_TISSUES, 1)
    }
    fractions = BoxImages(box, arrays)
    return Measurement(labels, fractions, volumes_ml={}, lesions=None, warnings=warnings_of(record))
