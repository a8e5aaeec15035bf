"""The classes that Slicer looks for. The work is in TsallisRegistrationLib."""

import sys
from pathlib import Path
from typing import Any

from slicer.i18n import tr as _
from slicer.i18n import translate
from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
)

# In a source checkout the shared package lies in a folder that Slicer does not know.
if not Path(__file__).with_name("QEntropyCommon").is_dir():
    sys.path.append(str(Path(__file__).resolve().parents[1] / "Common"))


class TsallisRegistration(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        parent.title = _("Tsallis Registration")
        parent.categories = [translate("qSlicerAbstractCoreModule", "Registration")]
        parent.dependencies = []
        parent.contributors = ["The QEntropy contributors"]
        parent.helpText = _(
            "Aligns two scans of one head rigidly (MR, CT or PET) by mutual information or its "
            "Tsallis forms, and warns when the result is doubtful. It needs no starting position."
            " The paper method is the published hill climbing. To try it, press Load generated "
            "patient and then Apply. For research, not for diagnosis."
        )
        parent.acknowledgementText = _(
            "The paper method is that of Amaral-Silva et al., Validation of Tsallis entropy in "
            "inter-modality neuroimage registration."
        )


class TsallisRegistrationWidget:
    """Slicer looks this up at every start, so the science is imported only when one is made."""

    def __new__(cls, parent: Any = None) -> Any:
        from TsallisRegistrationLib.panel import classes

        return classes.TsallisRegistrationWidget(parent)


def __getattr__(name: str) -> Any:
    if name != "TsallisRegistrationLogic":
        raise AttributeError(name)
    from TsallisRegistrationLib.panel import classes

    return classes.TsallisRegistrationLogic


class TsallisRegistrationTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        self.test_generated_patient()

    def test_generated_patient(self) -> None:
        from TsallisRegistrationLib.panel.selftest import check_registration

        check_registration(self)
        self.delayDisplay("Test passed")
