"""A visit's volume nodes as images."""

from dataclasses import dataclass

import SimpleITK as sitk

from MSAtrophyLib.logic.edits import corrected_segmentation
from MSAtrophyLib.logic.memory import Remembered
from MSAtrophyLib.review.correction import Correction
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.mrml.volumes import NodeScan, read_volumes


@dataclass(frozen=True)
class VisitScans:
    node: Node
    """The T1's, or else the FLAIR's: the results lie on its grid and under its transform."""
    scan: NodeScan
    images: dict[str, sitk.Image | None]
    """By t1, t2 and flair."""


@dataclass(frozen=True)
class CorrectedScans(VisitScans):
    segmentation: Node = None
    correction: Correction | None = None
    """What a reader changed in that segmentation of the scan, if anyone did."""

    def corrected(self, known: Remembered) -> Remembered:
        if self.correction is None:
            return known
        found = self.correction.applied_to(known.measurement)
        return Remembered(found, known.findings.corrected(found, self.scan.image))


def read_visit(t1: Node, t2: Node, flair: Node) -> VisitScans:
    nodes = {"t1": t1, "t2": t2, "flair": flair}
    if t1 is None and flair is None:
        raise InputError("There is neither a T1 nor a FLAIR; give one of them, or both.")
    node = nodes.pop(role := "flair" if t1 is None else "t1")
    scan, others = read_volumes(node, **nodes)
    return VisitScans(node, scan, {role: scan.image, **others})


def read_corrected(t1: Node, t2: Node, flair: Node) -> CorrectedScans:
    read = read_visit(t1, t2, flair)
    return CorrectedScans(
        read.node, read.scan, read.images, *corrected_segmentation(read.node) or ()
    )
