"""`slicer.app`, `slicer.mrmlScene` and the rest of what the application adds to `slicer`."""

import os
import runpy
import sys
import tempfile
import unittest
from pathlib import Path
from types import ModuleType, SimpleNamespace

import slicer
import vtk
from PySide6 import QtCore, QtWidgets

from slicer_host import faults, modules, scripted, toolkits

CHECKOUT = Path(__file__).resolve().parents[2]
MODULE_NAMES = ("QEntropySegmentation", "TsallisRegistration", "MSAtrophy")


class Application:
    """`has_main_window` false is `--no-main-window`, where there is no layout manager."""

    def __init__(self):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        self._qt = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
        self._cache_folder = tempfile.TemporaryDirectory()
        self.has_main_window = True
        self.loaded = {}
        self.scene = slicer.vtkMRMLScene()
        self._logic = slicer.vtkSlicerApplicationLogic()
        self._logic.SetMRMLScene(self.scene)
        self._add_file_handling()
        self.logics = {
            "colors": slicer.vtkMRMLColorLogic(),
            "segmentations": slicer.vtkSlicerSegmentationsModuleLogic(),
            "volumes": slicer.vtkSlicerVolumesLogic(),
            "plots": slicer.vtkSlicerPlotsLogic(),
        }
        for name, logic in self.logics.items():
            self._logic.SetModuleLogic(name.title(), logic)
            logic.SetMRMLApplicationLogic(self._logic)
            logic.SetMRMLScene(self.scene)
        self._add_views()

    def _add_file_handling(self):
        cache, manager = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
        cache.SetRemoteCacheDirectory(self._cache_folder.name)
        manager.SetCacheManager(cache)
        self.scene.SetCacheManager(cache)
        self.scene.SetDataIOManager(manager)

    def _add_views(self):
        """The nodes that say what each view shows. Nothing is rendered."""
        slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(self.scene)
        for name, orientation in (("Red", "Axial"), ("Yellow", "Sagittal"), ("Green", "Coronal")):
            view = self.scene.CreateNodeByClass("vtkMRMLSliceNode")
            view.UnRegister(None)
            view.SetLayoutName(name)
            view.SetDefaultOrientation(orientation)
            self.scene.AddNode(view).SetOrientationToDefault()
            composite = slicer.vtkMRMLSliceCompositeNode()
            composite.SetLayoutName(name)
            self.scene.AddNode(composite)
        plot_view = slicer.vtkMRMLPlotViewNode()
        plot_view.SetLayoutName("PlotView1")
        self.scene.AddNode(plot_view)
        layout = slicer.vtkMRMLLayoutNode()
        layout.SetSingletonTag("vtkMRMLLayoutNode")
        for name in ("FourUpView", "FourUpPlotView", "ConventionalPlotView"):
            layout.AddLayoutDescription(getattr(layout, f"SlicerLayout{name}"), "<layout/>")
        self.scene.AddNode(layout)

    def processEvents(self):
        self._qt.processEvents()

    def translate(self, context, text):
        return QtCore.QCoreApplication.translate(context, text)

    def layoutManager(self):
        manager = SimpleNamespace(
            mrmlSliceLogics=vtk.vtkCollection,
            resetThreeDViews=lambda: None,
            resetSliceViews=lambda: None,
        )
        return manager if self.has_main_window else None

    def moduleManager(self):
        return SimpleNamespace(module=self.loaded.get)


def _translate_in_callers_context(text):
    file = Path(sys._getframe(1).f_code.co_filename)
    package = f"{file.parent.name}." if (file.parent / "__init__.py").is_file() else ""
    return slicer.app.translate(package + file.stem, text)


def _run_unit_test(folders, name):
    sys.path.extend(folders)
    result = unittest.TextTestRunner(verbosity=2).run(unittest.TestLoader().loadTestsFromName(name))
    if not result.wasSuccessful():
        raise RuntimeError(f"The self-test of {name} failed")


def _add_submodule(name, **members):
    module = sys.modules[f"slicer.{name}"] = ModuleType(f"slicer.{name}")
    vars(module).update(members)
    setattr(slicer, name, module)


def start(module_folders=tuple(CHECKOUT / name for name in MODULE_NAMES)):
    """Starts the host, once in a process, and loads the modules in `module_folders`."""
    slicer.app = app = Application()
    slicer.mrmlScene = app.scene
    slicer.modules = SimpleNamespace(
        **{name: SimpleNamespace(logic=lambda x=logic: x) for name, logic in app.logics.items()}
    )
    slicer.qSlicerScriptedLoadableModule = modules.qSlicerScriptedLoadableModule
    slicer.qSlicerScriptedLoadableModuleWidget = modules.qSlicerScriptedLoadableModuleWidget
    sys.modules.update(qt=toolkits.qt, ctk=toolkits.ctk)
    bases = {name: base for name, base in vars(scripted).items() if name.startswith("Scripted")}
    _add_submodule("ScriptedLoadableModule", **bases)
    _add_submodule("i18n", tr=_translate_in_callers_context, translate=app.translate)
    _add_submodule("testing", runUnitTest=_run_unit_test)
    faults.watch(app.scene)
    app.loaded.update(modules.load_modules(module_folders))
    return app


def run_python_script(script, arguments):
    """As `--python-script script arguments`; returns the exit status."""
    before, sys.argv = sys.argv, [str(script), *map(str, arguments)]
    try:
        runpy.run_path(str(script), run_name="__main__")
    except SystemExit as stop:
        return stop.code
    finally:
        sys.argv = before
    raise RuntimeError(f"{script} ended without exiting, so Slicer would keep running")
