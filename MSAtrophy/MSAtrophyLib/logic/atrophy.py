"""Atrophy measures with nodes in and nodes out."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import slicer

from MSAtrophyLib.lesions.filling import check_fillable, filled_t1
from MSAtrophyLib.logic import visit as logic_visit
from MSAtrophyLib.logic.cohort import CohortLogic
from MSAtrophyLib.logic.edits import edit_of
from MSAtrophyLib.logic.over_time import OverTimeLogic
from MSAtrophyLib.logic.reading.lesions import LesionList
from MSAtrophyLib.logic.reading.session import Reading
from MSAtrophyLib.logic.scans import read_visit
from MSAtrophyLib.logic.visit import VisitOutputs
from MSAtrophyLib.visit import pipeline
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.tables import repeatability_table
from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.labels import read_lesions, read_mask, was_drawn_on
from QEntropyCommon.mrml.nodes import (
    SEGMENTATION,
    TABLE,
    VOLUME,
    Node,
    check_outputs,
    output_node,
    remove_companion,
)
from QEntropyCommon.mrml.patient import patient_job
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import write_volume
from QEntropyCommon.notices import about
from QEntropyCommon.progress import Progress


class AtrophyLogic(OverTimeLogic, CohortLogic):
    """Works in the scene of the nodes it is given, and makes the outputs it is not given.

    visit = AtrophyLogic().measure(t1, flair=flair)
    visit.volumes_ml["lesion"], visit.indices["bpf"], visit.warnings
    AtrophyLogic().change(t1, later_t1, days=365).result.pbvc_percent
    """

    @at_once
    def measure(
        self,
        t1: Node = None,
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
        Without a T1, the `flair` gives the lesions, the brain and the ventricles.
        """
        chosen, read = MeasureSettings(**settings), read_visit(t1, t2, flair)
        scan, others, own = read.scan, read.images, read.node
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
            others[role] = read_lesions(node, grid, notices)
        outputs = [(segmentation, SEGMENTATION), (table, TABLE), (filled, VOLUME)]
        check_outputs(outputs, (t1, t2, flair, mask, lesion_mask, flair_lesion_mask))
        if filled:
            check_fillable(chosen.method, has_lesions=bool(t1 and (flair or lesion_mask)))

        def write(answer: tuple[Measurement, Any]) -> VisitOutputs:
            result, image = answer
            result = replace(result, warnings=(*notices, *result.warnings))
            segments = logic_visit.write_visit_segments(result, segmentation, scan.frame, own)
            if t1 is None or flair is None:
                remove_companion(segments, logic_visit.FLAIR_ROLE)
            else:
                logic_visit.write_aligned_flair(result, others["flair"], segments, scan.frame)
            found = logic_visit.write_visit_tables(result, segments, table)
            if image is None:
                return found
            node = output_node(t1.GetScene(), filled, VOLUME, f"{t1.GetName()} filled")
            return replace(found, filled=write_volume(image, node, scan.frame))

        def compute(progress: Progress) -> tuple[Measurement, Any]:
            if not filled:
                known = self.memory.measured(settings=chosen, progress=progress, **others)
                return known.measurement, None
            result = pipeline.measure(settings=chosen, **others, progress=progress)
            return result, filled_t1(result)

        return Job(own.GetScene(), compute, write, needs=[own])

    @at_once
    def recompute(
        self, segmentation: Node, *, t1: Node = None, table: Node = None
    ) -> Job[VisitOutputs]:
        """The tables of a segmentation, and its structures, as corrected in the Segment Editor.

        Untouched voxels keep their tissue fractions. If the scene lacks those, voxels are
        counted, with a warning. `t1` is for a segmentation that has no grid of its own.
        """
        edit = edit_of(segmentation, t1)
        check_outputs([(table, TABLE)], ())
        return Job(
            segmentation.GetScene(),
            lambda _progress: edit.measured(),
            lambda result: logic_visit.write_visit_tables(result, segmentation, table),
            needs=[segmentation],
        )

    def lesion_list(self, segmentation: Node) -> LesionList:
        """The lesions and candidates of a segmentation that `measure` or `follow` made."""
        return LesionList(segmentation)

    def review(self, folder: Path | str, *, pairs: bool = False, blinded: bool = False) -> Reading:
        """The visits in a cohort's results folder, or with `pairs` their changes, to go through."""
        return Reading(folder, slicer.mrmlScene, pairs=pairs, blinded=blinded)

    @at_once
    def repeatability(self, first: Node, second: Node) -> Job[Node]:
        """A table of the relative error between two segmentations that `measure` made."""
        edits = [edit_of(node) for node in (first, second)]
        scene, name = first.GetScene(), f"{first.GetName()}: repeatability"

        def write(pair: list[Measurement]) -> Node:
            warnings = about("First", pair[0].warnings) + about("Second", pair[1].warnings)
            node = output_node(scene, None, TABLE, name)
            return write_table(repeatability_table(*pair), node, warnings)

        return Job(scene, lambda _progress: [edit.measured() for edit in edits], write)

    @at_once
    def load_generated_patient(self) -> Job[dict[str, Node]]:
        """Adds "t1", "t2" and "flair" to Slicer's scene, and "followup_t1" and "followup_flair"
        from a year later, with 1 % less brain and two more lesions."""
        return patient_job("t1", "t2", "flair", "followup_t1", "followup_flair")
