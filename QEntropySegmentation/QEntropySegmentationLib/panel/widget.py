"""The QEntropySegmentation panel."""

from collections.abc import Mapping
from typing import Any, ClassVar

from slicer.i18n import tr as _

from QEntropyCommon.mrml.jobs import Job, job_of
from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.panel import views
from QEntropyCommon.panel.base import Action, Panel
from QEntropySegmentationLib.logic.segmenting import (
    ComparisonOutputs,
    QSearchOutputs,
    SegmentationOutputs,
)
from QEntropySegmentationLib.settings import SegmentationSettings

OUTPUTS = ("segmentation", "table")
# The CSF would hide the cortex.
OPACITIES_3D = {"csf": 0.0}


class SegmentationPanel(Panel):
    SETTINGS: ClassVar = {"": SegmentationSettings}
    OPTIONS: ClassVar = {"intracranial_mask": False, "corrected": False, "fractions": False}
    OUTPUTS_OF: ClassVar = {"t1": OUTPUTS}
    HEADLINES: ClassVar = ("tissue", "q", "brain_ml", "bpf_percent", "intracranial_ml", "dice")

    def actions(self) -> dict[str, Action]:
        return {
            "load_patient": Action(
                lambda: job_of(self.logic.load_generated_patient), self._show_patient, scrolls=False
            ),
            "apply": Action(self._segment, self._show_segmentation, self._missing_scan, OUTPUTS),
            "compare": Action(self._compare, self._show_comparison, self._missing_for_comparison),
            "search_q": Action(self._search, self._show_search, self._missing_for_search),
        }

    def _missing_scan(self) -> str:
        return "" if self.parameters.node("t1") else _("Select a T1-weighted volume.")

    def _missing_for_search(self) -> str:
        no_reference = "" if self.parameters.node("reference") else _("Select a reference.")
        return no_reference or self._missing_scan()

    def _missing_for_comparison(self) -> str:
        not_run = "" if self.parameters.node("segmentation") else _("Segment the scan first.")
        return self._missing_for_search() or not_run

    def _segment(self) -> Job[Any]:
        options = {name: self.parameters.value(name) for name in self.OPTIONS}
        nodes = self.nodes("t1", "mask", *OUTPUTS)
        return job_of(self.logic.segment, **nodes, **options, **self.settings())

    def _compare(self) -> Job[Any]:
        return job_of(self.logic.compare, **self.nodes("segmentation", "reference", "t1"))

    def _search(self) -> Job[Any]:
        nodes = self.nodes("t1", "reference", "mask")
        return job_of(self.logic.search_q, **nodes, **self.settings())

    def _show_patient(self, scans: Mapping[str, Node]) -> None:
        self.choose(t1=scans["t1"], mask=None, reference=scans["labels"])
        views.show_volumes(scans["t1"])

    def _show_segmentation(self, outputs: SegmentationOutputs) -> None:
        self.choose(segmentation=outputs.segmentation, table=outputs.table)
        views.show_volumes(self.parameters.node("t1"))
        views.show_segments(outputs.segmentation, OPACITIES_3D)
        self.show_results(outputs.table, outputs.histogram_plot)

    def _show_comparison(self, outputs: ComparisonOutputs) -> None:
        self.show_results(outputs.table)

    def _show_search(self, outputs: QSearchOutputs) -> None:
        self.show_results(outputs.table, outputs.plot)
        best = ", ".join(f"{key.upper()} {q:g}" for key, q in outputs.best_q.items())
        self.status.say(_("The q of least total error: {values}.").format(values=best))
