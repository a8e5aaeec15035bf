"""Errors that Slicer would only log: from slots, from VTK observers, and from VTK itself."""

import logging
import sys
import threading
import traceback

import vtk

_recorded = []


def record(text):
    _recorded.append(text)


def take():
    """The faults since the last call."""
    taken, _recorded[:] = list(_recorded), []
    return taken


def require_main_thread(what):
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError(f"{what} was used outside the main thread")


class _LoggedErrors(logging.Handler):
    def emit(self, entry):
        record(self.format(entry))


def watch(scene):
    @vtk.calldata_type(vtk.VTK_STRING)
    def from_vtk(_window, _event, text):
        record(text)

    for event in (vtk.vtkCommand.ErrorEvent, vtk.vtkCommand.WarningEvent):
        vtk.vtkOutputWindow.GetInstance().AddObserver(event, from_vtk)
    logging.getLogger().addHandler(_LoggedErrors(logging.ERROR))
    # PySide and VTK both hand a callback's exception to this hook.
    sys.excepthook = lambda *error: record("".join(traceback.format_exception(*error)))
    scene.AddObserver(vtk.vtkCommand.AnyEvent, lambda *_: require_main_thread("The scene"))
