"""One visit's measurement as nodes, and back again for recomputing after an edit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import SimpleITK as sitk

from MSAtrophyLib.logic.record import STRUCTURES_LAYER, Record, write_record
from MSAtrophyLib.visit import editing, tables
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, view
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
from QEntropyCommon.mrml.segments import outlined_scan, own_grid, write_segments
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.transforms import is_warped
from QEntropyCommon.mrml.volumes import Frame, move_to_world, read_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import Table
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES

REGIONS_ROLE = "regions"
MOVED = Notice(
    "structures_displaced",
    "The structures no longer lie where they were measured, as after a non-linear transform, so "
    "their volumes are left out; measure the scan again.",
)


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
        candidate_table=lesser(
            "candidates",
            "candidates",
            tables.candidates_table(result) if result.candidates else None,
        ),
    )


def measurer_of(segmentation: Node, t1: Node) -> Callable[[], Measurement]:
    """Reads the segments as they are now; any thread may then measure them."""
    require(segmentation, "a segmentation", SEGMENTATION)
    record = Record.of(segmentation)
    placed = record.grid_under(segmentation, MEASURE_TISSUES, 0) if record else None
    original = record.measurement(placed[0]) if record and placed else None
    labels, present = placed or read_labels(
        segmentation, _grid_of(segmentation, t1), MEASURE_TISSUES
    )
    for tissue in MEASURE_TISSUES:
        if tissue.label != LESION and tissue.label not in present:
            raise InputError(
                f"{named(segmentation)} has no segment '{tissue.name}', which the indices need; "
                "add it, or measure the scan again."
            )
    drawn, regions = companion_of(segmentation, REGIONS_ROLE), None
    if record and original and original.structures and drawn:
        if (found := record.grid_under(drawn, REGION_SEGMENTS, STRUCTURES_LAYER)) is None:
            original = replace(original, structures=None, warnings=(*original.warnings, MOVED))
        else:
            regions = like(view(found[0]), labels)
    return lambda: editing.measure_labels(
        labels, original, with_lesions=LESION in present, regions=regions
    )


def _grid_of(segmentation: Node, t1: Node) -> sitk.Image:
    """Its own where possible, since a transform may have moved it away from its scan."""
    if not is_warped(segmentation) and (grid := own_grid(segmentation)) is not None:
        return move_to_world(grid, segmentation)
    return read_volume(outlined_scan(segmentation, t1)).image
