"""The logic and the widget, under the names that Slicer asks the module's file for."""

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic

from TsallisRegistrationLib.logic.registering import RegistrationLogic
from TsallisRegistrationLib.panel.widget import RegistrationPanel


class TsallisRegistrationLogic(ScriptedLoadableModuleLogic, RegistrationLogic):
    """`RegistrationLogic`, with the module's parameter node."""


class TsallisRegistrationWidget(RegistrationPanel):
    logic_class = TsallisRegistrationLogic
