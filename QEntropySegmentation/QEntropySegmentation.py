"""The classes that Slicer looks for. The work is in QEntropySegmentationLib."""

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


class QEntropySegmentation(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        parent.title = _("Q-Entropy Segmentation")
        parent.categories = [translate("qSlicerAbstractCoreModule", "Segmentation")]
        parent.dependencies = []
        parent.contributors = ["The QEntropy contributors"]
        parent.helpText = _(
            "Finds CSF, grey matter and white matter in a T1-weighted scan of the head, with or "
            "without its skull, and gives their volumes and the brain parenchymal fraction. The "
            "default method refines thresholds of greatest Tsallis entropy; the paper method is "
            "the published one. To try it, press Load generated patient and then Apply. For "
            "research, not for diagnosis."
        )
        parent.acknowledgementText = _(
            "The paper method is that of Diniz et al., Braz J Med Biol Res 43(1), 2010."
        )


class QEntropySegmentationWidget:
    """Slicer looks this up at every start, so the science is imported only when one is made."""

    def __new__(cls, parent: Any = None) -> Any:
        from QEntropySegmentationLib.panel import classes

        return classes.QEntropySegmentationWidget(parent)


def __getattr__(name: str) -> Any:
    if name != "QEntropySegmentationLogic":
        raise AttributeError(name)
    from QEntropySegmentationLib.panel import classes

    return classes.QEntropySegmentationLogic


class QEntropySegmentationTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        self.test_generated_patient()

    def test_generated_patient(self) -> None:
        from QEntropySegmentationLib.panel.selftest import check_segmentation

        check_segmentation(self)
        self.delayDisplay("Test passed")
