"""Takes the manual's pictures of the panels, in the test host."""

import time

import slicer
from PIL import Image, ImageQt

from slicer_host import application

PICTURES = {
    "QEntropySegmentation": "segmentation",
    "TsallisRegistration": "registration",
    "MSAtrophy": "atrophy",
}


def main():
    app = application.start()
    from QEntropyCommon.panel import driving

    for name, word in PICTURES.items():
        panel = driving.applied_to_generated_patient(name)
        if name == "MSAtrophy":
            panel.ui.tabs.currentIndex = 1
            driving.press(panel, "follow")
        for _ in range(20):
            app.processEvents()
            time.sleep(0.01)
        picture = ImageQt.fromqpixmap(app.loaded[name].widgetRepresentation().window.grab())
        picture = picture.convert("RGB").quantize(64, dither=Image.Dither.NONE)
        picture.save(application.CHECKOUT / "docs" / f"panel_{word}.png", optimize=True)
    slicer.mrmlScene.Clear()


if __name__ == "__main__":
    main()
