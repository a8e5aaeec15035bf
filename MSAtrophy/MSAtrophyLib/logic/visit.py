"""One visit's measurement as nodes, and back again for recomputing after an edit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.logic.edits import REGIONS_ROLE
from MSAtrophyLib.logic.record import write_record
from MSAtrophyLib.visit import tables
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.geometry import index_to_world, matrix_of, place
from QEntropyCommon.mrml.nodes import (
    SEGMENTATION,
    TABLE,
    VOLUME,
    Node,
    companion,
    companion_of,
    output_node,
    remove_companion,
)
from QEntropyCommon.mrml.segments import outlined_scan, write_segments
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import Frame, write_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import Table
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES

FLAIR_ROLE = "aligned_flair"


@dataclass(frozen=True)
class VisitOutputs:
    """`lesion_table` is None when no lesions were looked for, and so is whatever else is absent."""

    segmentation: Node
    table: Node
    lesion_table: Node
    volumes_ml: Mapping[str, float]
    indices: Mapping[str, float]
    warnings: tuple[Notice, ...]
    regions: Node
    regions_table: Node
    regions_ml: Mapping[str, float]
    normalised_ml: Mapping[str, float]
    lesions_by_place: Mapping[str, Mapping[str, float]]
    black_hole_ml: float | None
    filled: Node = None
    candidate_table: Node = None
    aligned_flair: Node = None


def write_visit_segments(result: Measurement, given: Node, frame: Frame, t1: Node) -> Node:
    """Has a lesion segment only if lesions were looked for, so that absent is not zero."""
    node = output_node(t1.GetScene(), given, SEGMENTATION, f"{t1.GetName()} tissues and lesions")
    tissues = [t for t in MEASURE_TISSUES if t.label != LESION or result.lesions is not None]
    write_segments(result.labels, tissues, node, frame, t1)
    write_record(result, node, frame, f"{t1.GetName()} automatic fractions")
    if result.regions is None:
        remove_companion(node, REGIONS_ROLE)
    else:
        regions = companion(node, REGIONS_ROLE, SEGMENTATION, f"{t1.GetName()} structures")
        write_segments(result.regions, REGION_SEGMENTS, regions, frame, t1)
        # They cover the same voxels as the tissues, and the two together are unreadable.
        regions.SetDisplayVisibility(False)
    return node


def write_visit_tables(result: Measurement, segmentation: Node, given: Node) -> VisitOutputs:
    name = segmentation.GetName()
    table = output_node(segmentation.GetScene(), given, TABLE, f"{name}: measures")
    write_table(tables.measures_table(result), table, result.warnings)

    def lesser(role: str, title: str, content: Table | None) -> Node:
        if content is None:
            remove_companion(table, role)
            return None
        return write_table(
            content, companion(table, role, TABLE, f"{name}: {title}"), result.warnings
        )

    return VisitOutputs(
        segmentation,
        table,
        lesser(
            "lesions",
            "each lesion",
            None if result.lesions is None else tables.lesions_table(result),
        ),
        result.volumes_ml,
        result.indices,
        result.warnings,
        companion_of(segmentation, REGIONS_ROLE),
        lesser(
            REGIONS_ROLE, "structures", tables.regions_table(result) if result.regions_ml else None
        ),
        result.regions_ml,
        result.normalised_ml,
        result.lesions_by_place,
        result.black_hole_ml,
        aligned_flair=companion_of(segmentation, FLAIR_ROLE),
        candidate_table=lesser(
            "candidates",
            "candidates",
            tables.candidates_table(result) if result.candidates else None,
        ),
    )


def write_aligned_flair(
    result: Measurement, flair: sitk.Image, segmentation: Node, frame: Frame
) -> Node:
    """The FLAIR's own voxels, where the registration puts them; the user's node stays as it is."""
    moved = place(
        sitk.Image(flair), np.linalg.solve(matrix_of(result.to_flair), index_to_world(flair))
    )
    name = f"{outlined_scan(segmentation).GetName()} aligned FLAIR"
    return write_volume(moved, companion(segmentation, FLAIR_ROLE, VOLUME, name), frame)
