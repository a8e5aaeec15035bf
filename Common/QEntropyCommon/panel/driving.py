"""Uses a panel as a person would, for the self-tests."""

import time
from typing import Any

import slicer

# Far more than the generated patient needs on a busy machine.
PATIENCE_SECONDS = 600


def wait_for(panel: Any) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while panel.worker.busy:
        if time.monotonic() > deadline:
            raise AssertionError(f"{panel.moduleName} did not finish")
        slicer.app.processEvents()


def press(panel: Any, button_name: str) -> None:
    """Clicks a button and waits for its work; fails if it is disabled or reports a problem."""
    button = getattr(panel.ui, button_name)
    if not button.enabled:
        raise AssertionError(f"{button_name} is disabled")
    button.click()
    wait_for(panel)
    if panel.failure:
        raise AssertionError(f"{button_name} ended with: {panel.failure}")


def applied_to_generated_patient(module_name: str) -> Any:
    """Empties the scene, does a newcomer's first run, and returns the panel."""
    slicer.mrmlScene.Clear()
    panel = slicer.util.getModuleWidget(module_name)
    press(panel, "load_patient")
    press(panel, "apply")
    return panel
