"""Takes the manual's pictures, in the application with the three modules added.

Slicer --no-splash --testing --python-script Testing/panel_pictures.py
"""

import time
from pathlib import Path

import slicer

from QEntropyCommon.panel import driving

PICTURES = {
    "QEntropySegmentation": "segmentation",
    "TsallisRegistration": "registration",
    "MSAtrophy": "atrophy",
}
LAPTOP_PX = (1366, 700)


def main():
    window = slicer.util.mainWindow()
    window.resize(*LAPTOP_PX)
    window.statusBar().hide()
    for name, word in PICTURES.items():
        slicer.util.selectModule(name)
        panel = driving.applied_to_generated_patient(name)
        if name == "MSAtrophy":
            panel.ui.tabs.currentIndex = 1
            driving.press(panel, "follow")
        for _ in range(50):
            slicer.app.processEvents()
            time.sleep(0.01)
        path = Path(slicer.util.modulePath(name)).parents[1] / "docs" / f"panel_{word}.png"
        window.grab().save(str(path))


if __name__ == "__main__":
    main()
