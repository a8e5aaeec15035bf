"""Each lesion change as baseline, follow-up and difference, side by side."""

import numpy as np
from PIL import Image

from MSAtrophyLib.lesions.following.result import KINDS, LesionChange, LesionComparison
from QEntropyCommon import pictures
from QEntropyCommon.system.parallel import in_parallel

# More would make a picture that nobody scrolls through; the table lists them all.
MOST_SHOWN = 24
# The view is wide enough for the change and the anatomy round it.
LEAST_WIDTH_MM, WIDTH_PER_SIDE = 60.0, 3.0
# As shares of white matter's signal.
SIGNAL_WINDOW, DIFFERENCE_WINDOW = (0.0, 2.0), (-0.6, 0.6)


def change_rows(comparison: LesionComparison, axial: pictures.Plane) -> list[list[Image.Image]]:
    """The largest first. The difference alone is outlined, so that the scans stay clear."""

    def views(change: LesionChange) -> tuple[pictures.Plane, list[np.ndarray]]:
        width_mm = max(LEAST_WIDTH_MM, WIDTH_PER_SIDE * np.cbrt(1000 * abs(change.added_ml)))
        point = np.multiply(change.centre_ras_mm, (-1, -1, 1))
        plane = pictures.plane_at(axial, point, width_mm)
        before, after = (pictures.cut(flair, plane) for flair in comparison.flairs)
        difference = pictures.grey(after - before, DIFFERENCE_WINDOW)
        labels = comparison.gain_labels if change.added_ml > 0 else comparison.loss_labels
        kind = KINDS[change.kind]
        pictures.outline(difference, pictures.cut(labels, plane) == kind.label, kind.colour)
        return plane, [*(pictures.grey(one, SIGNAL_WINDOW) for one in (before, after)), difference]

    shown, rows = comparison.by_size[:MOST_SHOWN], []
    for change, (plane, cuts) in zip(shown, in_parallel(views, shown), strict=True):
        captions = ("baseline,", "follow-up,", f"{change.kind}, {change.added_ml:+.2f} mL,")
        rows.append(
            [pictures.tile(cut, plane, text) for cut, text in zip(cuts, captions, strict=True)]
        )
    return rows
