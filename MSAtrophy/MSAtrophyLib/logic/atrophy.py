"""Atrophy measures with nodes in and nodes out."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from MSAtrophyLib.change.over_time import timeline
from MSAtrophyLib.change.over_time.table import timeline_lines, timeline_table
from MSAtrophyLib.change.pipeline import change_between
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.logic import change as logic_change
from MSAtrophyLib.logic import visit as logic_visit
from MSAtrophyLib.logic.change import ChangeOutputs, TimelineOutputs
from MSAtrophyLib.logic.cohort import CohortLogic
from MSAtrophyLib.logic.memory import Memory
from MSAtrophyLib.logic.visit import VisitOutputs
from MSAtrophyLib.visit import pipeline
from MSAtrophyLib.visit.findings import Findings
from MSAtrophyLib.visit.lesions.filling import check_fillable, filled_t1
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.tables import repeatability_table
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.labels import read_mask, was_drawn_on
from QEntropyCommon.mrml.nodes import (
    SEGMENTATION,
    TABLE,
    VOLUME,
    Node,
    check_outputs,
    output_node,
    require,
)
from QEntropyCommon.mrml.patient import patient_job
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import read_volumes, write_volume
from QEntropyCommon.notices import about
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import rules


@dataclass(frozen=True)
class Visit:
    """One day's volume nodes."""

    date: datetime.date
    t1: Node
    t2: Node = None
    flair: Node = None


class AtrophyLogic(CohortLogic):
    """Works in the scene of the nodes it is given, and makes the outputs it is not given.

    visit = AtrophyLogic().measure(t1, flair=flair)
    visit.volumes_ml["lesion"], visit.indices["bpf"], visit.warnings
    AtrophyLogic().change(t1, later_t1, days=365).result.pbvc_percent
    """

    @cached_property
    def memory(self) -> Memory:
        return Memory()

    @at_once
    def measure(
        self,
        t1: Node,
        *,
        t2: Node = None,
        flair: Node = None,
        mask: Node = None,
        lesion_mask: Node = None,
        flair_lesion_mask: Node = None,
        segmentation: Node = None,
        table: Node = None,
        filled: Node | bool = False,
        **settings: Any,
    ) -> Job[VisitOutputs]:
        """Tissues, ventricles, lesions and indices. `settings` are those of `MeasureSettings`.

        `mask` (intracranial) and `lesion_mask` replace the automatic ones; `flair_lesion_mask` is
        for lesions drawn on the FLAIR. `filled`, a node or True, gets the T1 with lesions filled.
        """
        chosen, (scan, others) = MeasureSettings(**settings), read_volumes(t1, t2=t2, flair=flair)
        notices, flairs = list(scan.warnings), scan.image if flair is None else others["flair"]
        others["mask"] = read_mask(mask, scan.image, notices)
        # On the FLAIR's grid, the science can tell that it should have moved with the FLAIR.
        on_flair = (
            lesion_mask is not None and flair is not None and was_drawn_on(lesion_mask, flair)
        )
        for role, node, grid in (
            ("lesion_mask", lesion_mask, flairs if on_flair else scan.image),
            ("flair_lesion_mask", flair_lesion_mask, flairs),
        ):
            others[role] = read_mask(node, grid, notices, may_be_empty=True)
        outputs = [(segmentation, SEGMENTATION), (table, TABLE), (filled, VOLUME)]
        check_outputs(outputs, (t1, t2, flair, mask, lesion_mask, flair_lesion_mask))
        if filled:
            check_fillable(chosen.method, has_lesions=bool(flair or lesion_mask))

        def write(answer: tuple[Measurement, Any]) -> VisitOutputs:
            result, image = answer
            result = replace(result, warnings=(*notices, *result.warnings))
            segments = logic_visit.write_visit_segments(result, segmentation, scan.frame, t1)
            found = logic_visit.write_visit_tables(result, segments, table)
            if image is None:
                return found
            node = output_node(t1.GetScene(), filled, VOLUME, f"{t1.GetName()} filled")
            return replace(found, filled=write_volume(image, node, scan.frame))

        def compute(progress: Progress) -> tuple[Measurement, Any]:
            if not filled:
                return self.memory.measured(
                    scan.image, chosen, progress, **others
                ).measurement, None
            result = pipeline.measure(scan.image, chosen, **others, progress=progress)
            return result, filled_t1(result)

        return Job(t1.GetScene(), compute, write, needs=[t1])

    @at_once
    def recompute(
        self, segmentation: Node, *, t1: Node = None, table: Node = None
    ) -> Job[VisitOutputs]:
        """The tables of a segmentation, and its structures, as corrected in the Segment Editor.

        Untouched voxels keep their tissue fractions. If the scene lacks those, voxels are
        counted, with a warning. `t1` is for a segmentation that was read from a file.
        """
        remeasure = logic_visit.measurer_of(segmentation, t1)
        check_outputs([(table, TABLE)], ())
        return Job(
            segmentation.GetScene(),
            lambda _progress: remeasure(),
            lambda result: logic_visit.write_visit_tables(result, segmentation, table),
            needs=[segmentation],
        )

    @at_once
    def repeatability(self, first: Node, second: Node) -> Job[Node]:
        """A table of the relative error between two segmentations that `measure` made."""
        measurers = [logic_visit.measurer_of(node, None) for node in (first, second)]
        scene, name = first.GetScene(), f"{first.GetName()}: repeatability"

        def write(pair: list[Measurement]) -> Node:
            warnings = about("First", pair[0].warnings) + about("Second", pair[1].warnings)
            node = output_node(scene, None, TABLE, name)
            return write_table(repeatability_table(*pair), node, warnings)

        return Job(scene, lambda _progress: [remeasure() for remeasure in measurers], write)

    @at_once
    def change(
        self,
        baseline: Node,
        followup: Node,
        *,
        days: float | None = None,
        baseline_flair: Node = None,
        followup_flair: Node = None,
        **settings: Any,
    ) -> Job[ChangeOutputs]:
        """The change between two T1s, in new nodes. `settings` are those of `ChangeSettings`."""
        chosen = ChangeSettings(**settings)
        require(followup, "a scan", VOLUME)
        scan, others = read_volumes(
            baseline,
            followup=followup,
            baseline_flair=baseline_flair,
            followup_flair=followup_flair,
        )
        name = f"{baseline.GetName()} to {followup.GetName()}"

        scans = (
            (scan.image, others["baseline_flair"]),
            (others["followup"], others["followup_flair"]),
        )
        memory, measuring = self.memory, MeasureSettings(method=chosen.method)

        def find(_visit: int, t1: Any, flair: Any, progress: Progress) -> Findings:
            return memory.measured(t1, measuring, progress, flair=flair).findings

        def compute(progress: Progress) -> Change:
            found = change_between(scans, find, chosen, days, progress)
            return replace(found, warnings=scan.warnings + found.warnings)

        return Job(
            baseline.GetScene(),
            compute,
            lambda found: logic_change.write_change(found, baseline, scan.frame, name),
            needs=[baseline],
        )

    @at_once
    def follow(self, visits: Iterable[Visit], **settings: Any) -> Job[TimelineOutputs]:
        """Measures two or more dated visits and each interval, into new nodes.

        `settings` are those of `MeasureSettings` and `ChangeSettings`, which share `method`.
        """
        changing = {name: settings[name] for name in rules(ChangeSettings) if name in settings}
        measuring = {k: v for k, v in settings.items() if k == "method" or k not in changing}
        chosen = MeasureSettings(**measuring), ChangeSettings(**changing)
        ordered = sorted(visits, key=lambda visit: visit.date)
        if len(ordered) < 2:
            raise InputError("There is no change to measure in under two visits; give two or more.")
        read = [read_volumes(visit.t1, t2=visit.t2, flair=visit.flair) for visit in ordered]
        scans = [scan for scan, _ in read]
        dated = [
            timeline.Visit(visit.date, scan.image, **others)
            for visit, (scan, others) in zip(ordered, read, strict=True)
        ]
        scene = ordered[0].t1.GetScene()

        def measurer(
            visit: timeline.Visit, settings: MeasureSettings, progress: Progress
        ) -> tuple[Measurement, Findings]:
            known = self.memory.measured(
                visit.t1, settings, progress, t2=visit.t2, flair=visit.flair
            )
            return known.measurement, known.findings

        def write(found: timeline.Timeline) -> TimelineOutputs:
            warnings = tuple(notice for scan in scans for notice in scan.warnings) + found.warnings
            table = output_node(scene, None, TABLE, f"{ordered[0].t1.GetName()}: over time")
            write_table(timeline_table(found), table, warnings)
            segmentations = tuple(
                logic_visit.write_visit_segments(result, None, scan.frame, visit.t1)
                for result, scan, visit in zip(found.measurements, scans, ordered, strict=True)
            )
            changes = tuple(
                logic_change.write_change(change, old.t1, scan.frame, f"{old.date} to {new.date}")
                for change, scan, old, new in zip(
                    found.changes, scans[:-1], ordered[:-1], ordered[1:], strict=True
                )
            )
            plots = logic_change.timeline_plots(table)
            return TimelineOutputs(
                table, *plots, segmentations, changes, warnings, timeline_lines(found)
            )

        return Job(
            scene,
            lambda progress: timeline.follow_visits(
                dated, *chosen, measurer=measurer, progress=progress
            ),
            write,
            needs=[visit.t1 for visit in ordered],
        )

    @at_once
    def load_generated_patient(self) -> Job[dict[str, Node]]:
        """Adds "t1", "t2" and "flair" to Slicer's scene, and "followup_t1" and "followup_flair"
        from a year later, with 1 % less brain and two more lesions."""
        return patient_job("t1", "t2", "flair", "followup_t1", "followup_flair")
