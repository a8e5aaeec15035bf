"""Two or more visits of one person, with nodes in and nodes out."""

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
from MSAtrophyLib.logic.memory import Memory
from MSAtrophyLib.visit.findings import Findings
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.nodes import (
    TABLE,
    VOLUME,
    Node,
    output_node,
    require,
)
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import read_volumes
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import rules


@dataclass(frozen=True)
class Visit:
    """One day's volume nodes."""

    date: datetime.date
    t1: Node
    t2: Node = None
    flair: Node = None


class OverTimeLogic:
    @cached_property
    def memory(self) -> Memory:
        return Memory()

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
