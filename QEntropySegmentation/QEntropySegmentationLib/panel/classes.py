"""The logic and the widget, under the names that Slicer asks the module's file for."""

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic

from QEntropySegmentationLib.logic.segmenting import SegmentationLogic
from QEntropySegmentationLib.panel.widget import SegmentationPanel


class QEntropySegmentationLogic(ScriptedLoadableModuleLogic, SegmentationLogic):
    """`SegmentationLogic`, with the module's parameter node."""


class QEntropySegmentationWidget(SegmentationPanel):
    logic_class = QEntropySegmentationLogic
