"""The logic and the widget, under the names that Slicer asks the module's file for."""

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic

from MSAtrophyLib.logic.atrophy import AtrophyLogic
from MSAtrophyLib.panel.widget import AtrophyPanel


class MSAtrophyLogic(ScriptedLoadableModuleLogic, AtrophyLogic):
    """`AtrophyLogic`, with the module's parameter node."""


class MSAtrophyWidget(AtrophyPanel):
    logic_class = MSAtrophyLogic
