"""The picture by which to check a change."""

from pathlib import Path

import numpy as np
import SimpleITK as sitk
from PIL import Image

from MSAtrophyLib.change.result import LESION_CHANGES, Change
from MSAtrophyLib.change.summary import summary_lines
from MSAtrophyLib.change.tables import figures
from QEntropyCommon import pictures

RECEDED, ADVANCED = (0.2, 0.6, 1.0), (1.0, 0.45, 0.1)
# The same scale in every picture, so that noise looks faint and real loss does not.
FULL_COLOUR_MM = 0.25
SQUARE_PIXELS = 30


def save_qc(baseline: sitk.Image, followup: sitk.Image, change: Change, path: Path) -> None:
    """The edge's movement over the baseline, then the two scans as a chequerboard."""
    planes = pictures.planes_through(change.edge_movement)
    window = pictures.window_of(baseline)
    squares = np.indices(planes[0][0].grid.GetSize()[:2]) // SQUARE_PIXELS
    from_followup = squares.sum(axis=0) % 2 == 1

    def moved(plane: pictures.Plane) -> Image.Image:
        rgb = pictures.grey(pictures.cut(baseline, plane), window) * 0.8
        strength = pictures.cut(change.edge_movement, plane) / FULL_COLOUR_MM
        pictures.tint(rgb, -strength, RECEDED)
        pictures.tint(rgb, strength, ADVANCED)
        if change.lesion_change_labels is not None:
            labels = pictures.cut(change.lesion_change_labels, plane)
            for kind in LESION_CHANGES:
                pictures.tint(rgb, (labels == kind.label) * 0.8, kind.colour)
        return pictures.tile(rgb, plane)

    def chequered(plane: pictures.Plane) -> Image.Image:
        first, second = (
            pictures.cut(baseline, plane),
            pictures.cut(followup, plane, change.transform),
        )
        both = (first != 0) & (second != 0)
        gain = first[both].sum() / second[both].sum() if both.any() else 1
        mixed = np.where(from_followup, second * gain, first)
        return pictures.tile(pictures.grey(mixed, window), plane, "both visits,")

    rows = [[moved(plane) for plane in row] for row in planes]
    rows.append(
        [chequered(planes[row][column]) for row, column in ((0, 0), (0, 2), (1, 1), (2, 1))]
    )
    legend = {
        f"Edge receded (full colour at {FULL_COLOUR_MM} mm)": RECEDED,
        "Edge advanced": ADVANCED,
    }
    if change.lesion_changes is not None:
        legend |= pictures.legend_of(LESION_CHANGES)
    lines = [f"{name}: {text}" for name, text in summary_lines(figures(change)).items()]
    pictures.save_sheet(
        path,
        "Change between visits",
        rows,
        lines=[lines[0], "; ".join(lines[1:])],
        legend=legend,
        warnings=change.warnings,
    )
