"""The TsallisRegistration panel."""

from collections.abc import Mapping
from typing import Any, ClassVar

from slicer.i18n import tr as _

from QEntropyCommon.mrml.jobs import Job, job_of
from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.panel import views
from QEntropyCommon.panel.base import Action, Panel
from TsallisRegistrationLib.logic.registering import RegistrationOutputs
from TsallisRegistrationLib.settings import TSALLIS_MEASURES, RegistrationSettings

INPUTS = ("fixed", "moving", "fixed_mask", "moving_mask", "initial")
OUTPUTS = ("transform", "resampled")


class RegistrationPanel(Panel):
    SETTINGS: ClassVar = {"": RegistrationSettings}
    OPTIONS: ClassVar = {"apply_transform": True}
    OUTPUTS_OF: ClassVar = {"fixed": OUTPUTS, "moving": OUTPUTS}

    def actions(self) -> dict[str, Action]:
        return {
            "load_patient": Action(
                lambda: job_of(self.logic.load_generated_patient), self._show_patient, scrolls=False
            ),
            "apply": Action(self._register, self._show_registration, self._missing, OUTPUTS),
        }

    def show_state(self) -> None:
        super().show_state()
        self.ui.q.enabled = self.parameters.value("measure") in TSALLIS_MEASURES
        for control in (self.ui.fixed_resolution_mm, self.ui.moving_resolution_mm):
            control.enabled = self.parameters.value("method") == "paper"

    def _missing(self) -> str:
        fixed, moving = self.nodes("fixed", "moving").values()
        if fixed is None or moving is None:
            return _("Select a fixed and a moving volume.")
        return _("Select two different volumes.") if fixed is moving else ""

    def _register(self) -> Job[Any]:
        nodes = self.nodes(*INPUTS, *OUTPUTS)
        apply_transform = self.parameters.value("apply_transform")
        # If the moving volume stays where it is, only a resampled copy can show the result.
        nodes["resampled"] = nodes["resampled"] or not apply_transform
        return job_of(
            self.logic.register, **nodes, apply_transform=apply_transform, **self.settings()
        )

    def _show_patient(self, scans: Mapping[str, Node]) -> None:
        self.choose(**(dict.fromkeys(INPUTS) | {"fixed": scans["t1"], "moving": scans["ct"]}))
        views.show_volumes(scans["t1"], scans["ct"])

    def _show_registration(self, outputs: RegistrationOutputs) -> None:
        self.choose(transform=outputs.transform, resampled=outputs.resampled)
        fixed, moving = self.nodes("fixed", "moving").values()
        views.show_volumes(fixed, outputs.resampled or moving)
        self.show_results(outputs.table, outputs.plot)
