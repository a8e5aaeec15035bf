"""Two or more visits of one person, with nodes in and nodes out."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from MSAtrophyLib.change.over_time import timeline
from MSAtrophyLib.change.over_time.table import lesions_over_time, timeline_lines, timeline_table
from MSAtrophyLib.change.pipeline import change_between
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.logic import change as logic_change
from MSAtrophyLib.logic import visit as logic_visit
from MSAtrophyLib.logic.change import ChangeOutputs, TimelineOutputs
from MSAtrophyLib.logic.memory import Memory
from MSAtrophyLib.logic.scans import read_corrected
from MSAtrophyLib.visit.findings import Findings
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.nodes import (
    TABLE,
    Node,
    output_node,
)
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import rules


@dataclass(frozen=True)
class Visit:
    """One day's volume nodes."""

    date: datetime.date
    t1: Node = None
    t2: Node = None
    flair: Node = None


class OverTimeLogic:
    @cached_property
    def memory(self) -> Memory:
        return Memory()

    @at_once
    def change(
        self,
        baseline: Node = None,
        followup: Node = None,
        *,
        days: float | None = None,
        baseline_flair: Node = None,
        followup_flair: Node = None,
        **settings: Any,
    ) -> Job[ChangeOutputs]:
        """The change between two T1s, two FLAIRs or both, in new nodes.

        `settings` are those of `ChangeSettings`.
        """
        chosen = ChangeSettings(**settings)
        first, second = (
            read_corrected(baseline, None, baseline_flair),
            read_corrected(followup, None, followup_flair),
        )
        scans = tuple((read.images["t1"], read.images["flair"]) for read in (first, second))
        name = f"{first.node.GetName()} to {second.node.GetName()}"
        memory, measuring = self.memory, MeasureSettings(method=chosen.method)

        def find(visit: int, t1: Any, flair: Any, progress: Progress) -> Findings:
            known = memory.measured(t1, measuring, progress, flair=flair)
            return (first, second)[visit].corrected(known).findings

        def compute(progress: Progress) -> Change:
            found = change_between(scans, find, chosen, days, progress)
            read = first.scan.warnings + second.scan.warnings
            return replace(found, warnings=read + found.warnings)

        return Job(
            first.node.GetScene(),
            compute,
            lambda found: logic_change.write_change(found, first.node, first.scan.frame, name),
            needs=[first.node],
        )

    @at_once
    def follow(self, visits: Iterable[Visit], **settings: Any) -> Job[TimelineOutputs]:
        """Measures two or more dated visits and each interval, into new nodes.

        A visit whose segmentation was edited counts as edited, and keeps that segmentation.
        `settings` are those of `MeasureSettings` and `ChangeSettings`, which share `method`.
        """
        changing = {name: settings[name] for name in rules(ChangeSettings) if name in settings}
        measuring = {k: v for k, v in settings.items() if k == "method" or k not in changing}
        chosen = MeasureSettings(**measuring), ChangeSettings(**changing)
        ordered = sorted(visits, key=lambda visit: visit.date)
        if len(ordered) < 2:
            raise InputError("There is no change to measure in under two visits; give two or more.")
        read = [read_corrected(visit.t1, visit.t2, visit.flair) for visit in ordered]
        dated = [
            timeline.Visit(visit.date, **own.images)
            for visit, own in zip(ordered, read, strict=True)
        ]
        scene, name = read[0].node.GetScene(), read[0].node.GetName()

        def measurer(
            visit: timeline.Visit, settings: MeasureSettings, progress: Progress
        ) -> tuple[Measurement, Findings]:
            known = self.memory.measured(
                visit.t1, settings, progress, t2=visit.t2, flair=visit.flair
            )
            own = next(own for own, one in zip(read, dated, strict=True) if one is visit)
            known = own.corrected(known)
            return known.measurement, known.findings

        def write(found: timeline.Timeline) -> TimelineOutputs:
            warnings = (
                tuple(notice for own in read for notice in own.scan.warnings) + found.warnings
            )
            table = output_node(scene, None, TABLE, f"{name}: over time")
            write_table(timeline_table(found), table, warnings)
            segmentations = tuple(
                own.segmentation
                or logic_visit.write_visit_segments(result, None, own.scan.frame, own.node)
                for result, own in zip(found.measurements, read, strict=True)
            )
            changes = tuple(
                logic_change.write_change(
                    change, own.node, own.scan.frame, f"{old.date} to {new.date}"
                )
                for change, own, old, new in zip(
                    found.changes, read[:-1], ordered[:-1], ordered[1:], strict=True
                )
            )
            plots = logic_change.timeline_plots(table)
            tracks = None
            if found.sightings:
                tracks = output_node(scene, None, TABLE, f"{name}: lesions over time")
                write_table(lesions_over_time(found), tracks, warnings)
            return TimelineOutputs(
                table, *plots, segmentations, changes, warnings, timeline_lines(found), tracks
            )

        return Job(
            scene,
            lambda progress: timeline.follow_visits(
                dated, *chosen, measurer=measurer, progress=progress
            ),
            write,
            needs=[own.node for own in read],
        )
