"""The classes that Slicer looks for. The work is in MSAtrophyLib."""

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


class MSAtrophy(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        parent.title = _("MS Atrophy")
        parent.categories = [translate("qSlicerAbstractCoreModule", "Quantification")]
        parent.dependencies = ["QEntropySegmentation", "TsallisRegistration"]
        parent.contributors = ["The QEntropy contributors"]
        parent.helpText = _(
            "Measures tissue volumes, ventricles, lesion load and atrophy indices at one visit, "
            "their changes between visits, and whole cohorts, which a reader can then correct. It "
            "takes a T1, a FLAIR or both, and a T2 if there is one. To try it, press Load "
            "generated patient and then Apply. For research, not for diagnosis."
        )
        parent.acknowledgementText = _(
            "The paper method is a published multispectral classification by vector quantisation."
        )


class MSAtrophyWidget:
    """Slicer looks this up at every start, so the science is imported only when one is made."""

    def __new__(cls, parent: Any = None) -> Any:
        from MSAtrophyLib.panel import classes

        return classes.MSAtrophyWidget(parent)


def __getattr__(name: str) -> Any:
    if name != "MSAtrophyLogic":
        raise AttributeError(name)
    from MSAtrophyLib.panel import classes

    return classes.MSAtrophyLogic


class MSAtrophyTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        self.test_generated_patient()

    def test_generated_patient(self) -> None:
        from MSAtrophyLib.panel.selftest import check_atrophy

        check_atrophy(self)
        self.delayDisplay("Test passed")
