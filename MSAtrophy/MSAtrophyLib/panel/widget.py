"""The MSAtrophy panel: one visit, change over time, a cohort, and its review."""

import contextlib
import datetime
import logging
from collections.abc import Mapping
from typing import Any, ClassVar

import slicer
from slicer.i18n import tr as _

from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.logic.change import TimelineOutputs
from MSAtrophyLib.logic.edits import REGIONS_ROLE
from MSAtrophyLib.logic.over_time import Visit
from MSAtrophyLib.logic.visit import FLAIR_ROLE, VisitOutputs
from MSAtrophyLib.panel import review
from MSAtrophyLib.panel.cohort import INVENTORY_PATHS, PATHS, CohortTab
from MSAtrophyLib.panel.lesions import LesionSection
from MSAtrophyLib.panel.visits import VisitList
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.jobs import Job, job_of
from QEntropyCommon.mrml.nodes import Node, companion_of
from QEntropyCommon.mrml.patient import generated_patient
from QEntropyCommon.mrml.segments import outlined_scan
from QEntropyCommon.panel import views
from QEntropyCommon.panel.base import Action, Panel

INPUTS = ("t1", "t2", "flair", "mask", "lesion_mask", "flair_lesion_mask")
OUTPUTS = ("segmentation", "table")
# Ventricles and lesions, or the nuclei, show through a faint white matter.
OPACITIES_3D = {"peripheral_csf": 0.0, "gm": 0.0, "cortex_left": 0.0, "cortex_right": 0.0}
OPACITIES_3D |= dict.fromkeys(("wm", "white_matter_left", "white_matter_right"), 0.15)
GENERATED_BASELINE_DATE = datetime.date(2025, 1, 1)


class AtrophyPanel(Panel):
    SETTINGS: ClassVar = {"": MeasureSettings, "change_": ChangeSettings, "cohort_": CohortSettings}
    OPTIONS: ClassVar = {
        "filled": False,
        "show_regions": False,
        "new_date": "",
        "visit_dates": [],
        "flair_only_dates": [],
        **review.OPTIONS,
        **dict.fromkeys((*PATHS, *INVENTORY_PATHS), ""),
    }
    OUTPUTS_OF: ClassVar = {"t1": OUTPUTS, "segmentation": ("table",)}
    HEADLINES: ClassVar = (
        *("subject", "date", "region", "description", "kind", "chosen", "status"),
        *("cumulative_pbvc_percent", "slope_percent_per_year", "slope_margin_per_year"),
        *("pbvc_percent", "pbvc_margin_points", "pbvc_percent_per_year"),
        *("thalamus_change_percent", "cortex_change_percent", "new_lesion_count"),
        *("brain_ml", "normalised_brain_ml", "bpf", "lesion_ml", "lesion_count", "thalamus_ml"),
    )

    def connect_actions(self) -> None:
        self.visit_list = VisitList(self)
        self.cohort = CohortTab(self, self._offer_review)
        self.ui.show_regions.connect("clicked()", self._show_segments)
        self.lesions = LesionSection(self, self._save_review)
        self.review = review.ReviewTab(self, self.lesions)
        self._listed_segmentation: Node = None
        scene = slicer.mrmlScene
        self.addObserver(scene, scene.StartCloseEvent, self._close_review)
        self.addObserver(scene, scene.EndCloseEvent, self._forget_visits)
        super().connect_actions()

    def choose(self, **nodes: Node) -> None:
        """Another T1 is most likely another patient's, whom the other inputs do not fit."""
        old, new = self.parameters.node("t1"), nodes.get("t1")
        if None not in (old, new) and old is not new:
            nodes = dict.fromkeys(INPUTS) | nodes
        super().choose(**nodes)

    def cleanup(self) -> None:
        self._close_review()
        super().cleanup()

    def exit(self) -> None:
        self.lesions.put_brush_away()
        super().exit()

    def _offer_review(self, folder: str) -> None:
        self.review.list_again()
        self.parameters.set_value("review_folder", folder)

    def _save_review(self) -> None:
        self.review.save()

    def _close_review(self, *_event: Any) -> None:
        try:
            self.review.close()
        except InputError as error:
            logging.warning("%s", error)
        self.lesions.show(None)

    def _forget_visits(self, *_event: Any) -> None:
        self.logic.memory.clear()

    def actions(self) -> dict[str, Action]:
        return {
            "load_patient": Action(
                lambda: job_of(self.logic.load_generated_patient), self._show_patient, scrolls=False
            ),
            "apply": Action(self._measure, self._show_visit, self._missing_scan, OUTPUTS),
            "recompute": Action(
                self._recompute, self._show_tables, self._missing_segmentation, ("table",)
            ),
            "follow": Action(self._follow, self._show_timeline, self.visit_list.problem),
            **self.cohort.actions(),
        }

    def show_state(self) -> None:
        super().show_state()
        self.visit_list.show()
        self.cohort.show()
        self.review.show()
        self._list_lesions()

    def _list_lesions(self) -> None:
        """Those of the segmentation under Outputs, unless a review has the list."""
        self.lesions.drop_if_gone()
        if (node := self.parameters.node("segmentation")) is self._listed_segmentation:
            return
        self._listed_segmentation = node
        if self.review.reading is None or self.review.reading.shown is None:
            self.lesions.show(None)
            with contextlib.suppress(InputError):  # It has no lesions, or is not ours.
                scan = companion_of(node, FLAIR_ROLE) if node else None
                self.lesions.show(self.logic.lesion_list(node), scan or outlined_scan(node))

    def _missing_scan(self) -> str:
        series = [node for node in self.nodes("t1", "t2", "flair").values() if node]
        if not any(self.nodes("t1", "flair").values()):
            return _("Select a T1-weighted volume, a FLAIR, or both.")
        repeated = len(set(series)) < len(series)
        return _("Select a different volume for each series.") if repeated else ""

    def _missing_segmentation(self) -> str:
        missing = self.parameters.node("segmentation") is None
        return _("Recomputing needs a segmentation under Outputs.") if missing else ""

    def _measure(self) -> Job[Any]:
        return job_of(
            self.logic.measure,
            **self.nodes(*INPUTS, *OUTPUTS),
            filled=self.parameters.value("filled"),
            **self.settings(),
        )

    def _recompute(self) -> Job[Any]:
        return job_of(self.logic.recompute, **self.nodes("t1", *OUTPUTS))

    def _follow(self) -> Job[Any]:
        settings = self.settings() | self.settings("change_")
        return job_of(self.logic.follow, self.visit_list.visits(), **settings)

    def _show_patient(self, scans: Mapping[str, Node]) -> None:
        self.choose(**{name: scans.get(name) for name in INPUTS})
        later = GENERATED_BASELINE_DATE + datetime.timedelta(generated_patient().days)
        self.visit_list.replace(
            [
                Visit(GENERATED_BASELINE_DATE, scans["t1"], flair=scans["flair"]),
                Visit(later, scans["followup_t1"], flair=scans["followup_flair"]),
            ]
        )
        views.show_volumes(scans["t1"])

    def _show_visit(self, outputs: VisitOutputs) -> None:
        self._show_tables(outputs)
        views.show_volumes(outlined_scan(outputs.segmentation), outputs.aligned_flair, opacity=1)
        self._show_segments()

    def _show_segments(self) -> None:
        """The tissues or the structures; they cover the same voxels, so never both."""
        if (shown := self.parameters.node("segmentation")) is None:
            return
        hidden = companion_of(shown, REGIONS_ROLE)
        if hidden is not None and self.parameters.value("show_regions"):
            shown, hidden = hidden, shown
        if hidden is not None:
            hidden.SetDisplayVisibility(False)
        shown.CreateDefaultDisplayNodes()
        views.show_segments(shown, OPACITIES_3D)

    def _show_tables(self, outputs: VisitOutputs) -> None:
        self._close_review()
        self._listed_segmentation = None
        self.choose(segmentation=outputs.segmentation, table=outputs.table)
        self.show_results(outputs.table)

    def _show_timeline(self, outputs: TimelineOutputs) -> None:
        self._close_review()
        last = outputs.changes[-1]
        baseline = outlined_scan(outputs.segmentations[-2])
        views.show_volumes(baseline, last.edge_movement, opacity=1)
        for segments in filter(None, (last.lesion_changes, last.lesion_losses)):
            views.show_segments(segments, {})
        self.choose(segmentation=outputs.segmentations[-1])
        self.show_results(outputs.table, outputs.change_plot)
        self.status.say("\n".join(f"{label}: {text}" for label, text in outputs.summary.items()))
