"""Takes the manual's pictures, in the application with the three modules added.

Slicer --no-splash --testing --python-script Testing/panel_pictures.py
"""

import tempfile
import time
from pathlib import Path

import slicer

from MSAtrophyLib.cohort.pipeline import run_cohort
from QEntropyCommon.mrml.patient import generated_patient
from QEntropyCommon.panel import driving
from QEntropyCommon.writing import write_image

PICTURES = {
    "QEntropySegmentation": "segmentation",
    "TsallisRegistration": "registration",
    "MSAtrophy": "atrophy",
}
LAPTOP_PX = (1366, 700)
STUDY = """subject,date,t1,flair
P01,2025-01-01,t1.nii,flair.nii
P01,2026-01-01,followup_t1.nii,followup_flair.nii
"""


def check_in_view(*widgets):
    """Fails if the window has grown, or if one of these is scrolled out of sight."""
    for _ in range(50):
        slicer.app.processEvents()
        time.sleep(0.01)
    window = slicer.util.mainWindow()
    assert (window.width, window.height) == LAPTOP_PX, f"The window grew to {window.size}"
    for widget in widgets:
        seen = widget.visibleRegion().boundingRect()
        assert seen.size() == widget.size, f"{widget.objectName} is out of sight"


def take(word, *in_view):
    check_in_view(*(widget for widget in in_view if widget.visible))
    docs = Path(slicer.util.modulePath("MSAtrophy")).parents[1] / "docs"
    slicer.util.mainWindow().grab().save(str(docs / f"panel_{word}.png"))


def review(panel, folder):
    for name, scan in generated_patient().scans.items():
        write_image(scan, folder / f"{name}.nii")
    (folder / "study.csv").write_text(STUDY)
    run_cohort(folder / "study.csv", folder / "results")
    slicer.mrmlScene.Clear()
    ui = panel.ui
    ui.tabs.setCurrentWidget(ui.review_tab)
    ui.review_folder.currentPath = str(folder / "results")
    for word, pairs in (("review", False), ("changes", True)):
        ui.review_pairs.checked = pairs
        ui.next_case.click()
        ui.next_lesion.click()
        take(word, ui.case_warnings_area, ui.next_case, ui.reject_lesion)
    slicer.mrmlScene.Clear()


def main():
    window = slicer.util.mainWindow()
    window.resize(*LAPTOP_PX)
    window.statusBar().hide()
    for name, word in PICTURES.items():
        slicer.util.selectModule(name)
        check_in_view(slicer.util.getModuleWidget(name).ui.apply)
        panel = driving.applied_to_generated_patient(name)
        if name == "MSAtrophy":
            panel.ui.tabs.currentIndex = 1
            driving.press(panel, "follow")
        take(word, panel.status.ui.warnings_area)
    with tempfile.TemporaryDirectory() as folder:
        review(panel, Path(folder))


if __name__ == "__main__":
    main()
