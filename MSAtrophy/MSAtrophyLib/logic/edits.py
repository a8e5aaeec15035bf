"""A segmentation in the scene as it is now, beside the automatic result that it came from."""

from dataclasses import dataclass, replace
from pathlib import Path

import SimpleITK as sitk
import slicer

from MSAtrophyLib.logic.record import LEAST_AGREEMENT, STRUCTURES_LAYER, Placed, Record, agreement
from MSAtrophyLib.review.automatic import AUTOMATIC_NAME, read_automatic
from MSAtrophyLib.review.correction import Correction
from MSAtrophyLib.visit import editing
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, view
from QEntropyCommon.mrml.labels import read_labels
from QEntropyCommon.mrml.nodes import SEGMENTATION, Node, companion_of, named, require
from QEntropyCommon.mrml.ownership import may_overwrite
from QEntropyCommon.mrml.segments import outlined_scan, own_grid
from QEntropyCommon.mrml.transforms import is_warped
from QEntropyCommon.mrml.volumes import move_to_world, read_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES

REGIONS_ROLE = "regions"
MOVED = Notice(
    "structures_displaced",
    "The structures no longer lie where they were measured, as after a non-linear transform, so "
    "their volumes are left out; measure the scan again.",
)


@dataclass(frozen=True)
class Edit:
    """It holds no node, so any thread may measure it."""

    labels: sitk.Image
    regions: sitk.Image | None
    original: Measurement | None
    with_lesions: bool

    def measured(self) -> Measurement:
        return editing.measure_labels(
            self.labels, self.original, with_lesions=self.with_lesions, regions=self.regions
        )

    def correction(self) -> Correction | None:
        if (original := self.original) is None:
            return None
        both = None if self.regions is None else (original.regions, self.regions)
        return Correction.between(original.labels, self.labels, both, original.volumes_from)


def edit_of(segmentation: Node, t1: Node = None) -> Edit:
    require(segmentation, "a segmentation", SEGMENTATION)
    record, original, placed = Record.of(segmentation), None, None
    if record is None:
        original, placed = _from_its_folder(segmentation) or (None, None)
    elif placed := record.grid_under(segmentation, MEASURE_TISSUES, 0):
        original = record.measurement(placed[0])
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
    return Edit(labels, regions, original, LESION in present)


def corrected_segmentation(scan: Node) -> tuple[Node, Correction] | None:
    """The newest of our segmentations of this scan that someone has edited, and the edit."""
    for node in reversed(slicer.util.getNodesByClass(SEGMENTATION, scan.GetScene())):
        source = node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole())
        if source is scan and Record.of(node) is not None:
            parts = filter(None, (node, companion_of(node, REGIONS_ROLE)))
            if not all(map(may_overwrite, parts)) and (correction := edit_of(node).correction()):
                return node, correction
    return None


def _from_its_folder(segmentation: Node) -> tuple[Measurement, Placed] | None:
    """A command leaves the automatic result beside the file that the node was read from."""
    storage = segmentation.GetStorageNode()
    if storage is None or not storage.GetFileName() or segmentation.GetParentTransformNode():
        return None
    if not (path := Path(storage.GetFileName()).with_name(AUTOMATIC_NAME)).is_file():
        return None
    original = read_automatic(path)
    placed = read_labels(segmentation, original.labels, MEASURE_TISSUES)
    matches = agreement(view(placed[0]), view(original.labels)) > LEAST_AGREEMENT
    return (original, placed) if matches else None


def _grid_of(segmentation: Node, t1: Node) -> sitk.Image:
    """Its own where possible, since a transform may have moved it away from its scan."""
    if not is_warped(segmentation) and (grid := own_grid(segmentation)) is not None:
        return move_to_world(grid, segmentation)
    return read_volume(outlined_scan(segmentation, t1)).image
