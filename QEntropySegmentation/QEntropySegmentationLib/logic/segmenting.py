"""Segmentation with nodes in and nodes out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.labels import read_labels, read_mask
from QEntropyCommon.mrml.nodes import (
    LABEL_MAP,
    SEGMENTATION,
    TABLE,
    VOLUME,
    Node,
    check_outputs,
    output_node,
)
from QEntropyCommon.mrml.patient import patient_job
from QEntropyCommon.mrml.segments import outlined_scan, write_segments
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import read_volume, write_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import MEASURE_TISSUES, SEGMENT_TISSUES
from QEntropySegmentationLib import comparison, pipeline, tables
from QEntropySegmentationLib.logic import plots as logic_plots
from QEntropySegmentationLib.result import Segmentation
from QEntropySegmentationLib.settings import SegmentationSettings

# A reference may also be a segmentation from MSAtrophy.
REFERENCE_TISSUES = (*SEGMENT_TISSUES, *MEASURE_TISSUES)


@dataclass(frozen=True)
class SegmentationOutputs:
    """Optional outputs that were not asked for are None, or empty."""

    segmentation: Node
    table: Node
    histogram_plot: Node
    entropy_plot: Node
    intracranial_mask: Node
    corrected: Node
    fractions: Mapping[str, Node]
    volumes_ml: Mapping[str, float]
    bpf_percent: float
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class ComparisonOutputs:
    table: Node
    agreements: Mapping[str, comparison.Agreement]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class QSearchOutputs:
    table: Node
    plot: Node
    best_q: Mapping[str, float]
    warnings: tuple[Notice, ...]


class SegmentationLogic:
    """Works in the scene of the nodes it is given, and makes the outputs it is not given.

    outputs = SegmentationLogic().segment(t1, method="paper", q_csf=0.3)
    outputs.segmentation, outputs.table, outputs.volumes_ml["gm"], outputs.warnings
    """

    @at_once
    def segment(
        self,
        t1: Node,
        *,
        mask: Node = None,
        segmentation: Node = None,
        table: Node = None,
        intracranial_mask: Node | bool = False,
        corrected: Node | bool = False,
        fractions: bool = False,
        **settings: Any,
    ) -> Job[SegmentationOutputs]:
        """Finds CSF, grey and white matter. `settings` are those of `SegmentationSettings`.

        `mask`, a segmentation or label map of the inside of the skull, replaces the extraction.
        For `intracranial_mask` and `corrected`, give a node to fill or True for a new one.
        """
        chosen, scan = SegmentationSettings(**settings), read_volume(t1)
        notices, scene, name = list(scan.warnings), t1.GetScene(), t1.GetName()
        inside = read_mask(mask, scan.image, notices)
        classes = (SEGMENTATION, TABLE, LABEL_MAP, VOLUME)
        given = (segmentation, table, intracranial_mask, corrected)
        check_outputs(zip(given, classes, strict=True), (t1, mask))

        def optional(wanted: Node | bool, image: Any, class_name: str, title: str) -> Node:
            if not wanted:
                return None
            node = output_node(scene, wanted, class_name, f"{name} {title}")
            return write_volume(image, node, scan.frame)

        def write(result: Segmentation) -> SegmentationOutputs:
            warnings = (*notices, *result.warnings)
            segments = output_node(scene, segmentation, SEGMENTATION, f"{name} tissues")
            volumes = output_node(scene, table, TABLE, f"{name} volumes")
            return SegmentationOutputs(
                write_segments(result.labels, SEGMENT_TISSUES, segments, scan.frame, t1),
                write_table(tables.measures_table(result), volumes, warnings),
                *logic_plots.threshold_plots(result, volumes, name, warnings),
                optional(intracranial_mask, result.mask, LABEL_MAP, "intracranial mask"),
                optional(corrected, result.corrected, VOLUME, "corrected"),
                {
                    key: optional(True, image, VOLUME, f"{key.upper()} fraction")
                    for key, image in (result.fractions.items() if fractions else ())
                },
                result.volumes_ml,
                result.bpf_percent,
                warnings,
            )

        return Job(
            scene,
            lambda progress: pipeline.segment(scan.image, chosen, mask=inside, progress=progress),
            write,
            needs=[t1],
        )

    @at_once
    def compare(
        self, segmentation: Node, reference: Node, *, t1: Node = None, table: Node = None
    ) -> Job[ComparisonOutputs]:
        """Errors and Dice against a segmentation, or a label map with 1 CSF, 2 GM and 3 WM.

        Voxels are counted on the segmented scan's grid; `t1` is for a segmentation from a file.
        """
        scan = read_volume(outlined_scan(segmentation, t1))
        notices = list(scan.warnings)
        ours, _ = read_labels(segmentation, scan.image, SEGMENT_TISSUES)
        theirs, _ = read_labels(reference, scan.image, REFERENCE_TISSUES, notices)
        check_outputs([(table, TABLE)], ())
        scene, name = segmentation.GetScene(), f"{segmentation.GetName()} errors"

        def write(agreements: Mapping[str, comparison.Agreement]) -> ComparisonOutputs:
            node = output_node(scene, table, TABLE, name)
            write_table(tables.comparison_table(agreements), node, notices)
            return ComparisonOutputs(node, agreements, tuple(notices))

        return Job(scene, lambda _progress: comparison.compare(ours, theirs), write)

    @at_once
    def search_q(
        self, t1: Node, reference: Node, *, mask: Node = None, table: Node = None, **settings: Any
    ) -> Job[QSearchOutputs]:
        """The error of each tissue's q-entropy threshold for q from 0.1 to 2.0."""
        chosen, scan = SegmentationSettings(**settings), read_volume(t1)
        notices, scene, name = list(scan.warnings), t1.GetScene(), t1.GetName()
        inside = read_mask(mask, scan.image, notices)
        theirs, _ = read_labels(reference, scan.image, REFERENCE_TISSUES, notices)
        check_outputs([(table, TABLE)], ())

        def compute(progress: Progress) -> tuple[comparison.QSearch, tuple[Notice, ...]]:
            result = pipeline.segment(
                scan.image, chosen, mask=inside, progress=progress.part(0, 0.8)
            )
            search = comparison.search_q(result, theirs, progress=progress.part(0.8, 1))
            return search, (*notices, *result.warnings)

        def write(answer: tuple[comparison.QSearch, tuple[Notice, ...]]) -> QSearchOutputs:
            search, warnings = answer
            node = output_node(scene, table, TABLE, f"{name} search for q")
            write_table(tables.q_search_table(search), node, warnings)
            plot = logic_plots.q_search_plot(search, node, name)
            return QSearchOutputs(node, plot, search.best_q, warnings)

        return Job(scene, compute, write)

    @at_once
    def load_generated_patient(self) -> Job[dict[str, Node]]:
        """Adds a generated head to Slicer's scene: "t1" and its true "labels"."""
        return patient_job("t1", "labels")
