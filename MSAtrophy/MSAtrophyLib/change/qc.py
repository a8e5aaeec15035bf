"""The picture by which to check a change."""

from pathlib import Path

import numpy as np
import SimpleITK as sitk
from PIL import Image

from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.summary import summary_lines
from MSAtrophyLib.change.tables import figures
from MSAtrophyLib.lesions.following.qc import MOST_SHOWN, change_rows
from MSAtrophyLib.lesions.following.result import KINDS
from QEntropyCommon import pictures

RECEDED, ADVANCED = (0.2, 0.6, 1.0), (1.0, 0.45, 0.1)
# The same scale in every picture, so that noise looks faint and real loss does not.
FULL_COLOUR_MM = 0.25
SQUARE_PIXELS = 30


def save_qc(baseline: sitk.Image, followup: sitk.Image, change: Change, path: Path) -> None:
    """The edge's movement, the two scans as a chequerboard, and each lesion change."""
    movement, lesions, transform = change.edge_movement, change.lesions, change.transform
    rows, legend = [], dict[str, tuple[float, float, float]]()
    planes = pictures.planes_through(change.subtraction if movement is None else movement)
    if movement is not None:
        window = pictures.window_of(baseline)
        rows += [[_moved(baseline, movement, window, plane) for plane in row] for row in planes]
        legend |= {f"Edge receded (full colour at {FULL_COLOUR_MM} mm)": RECEDED}
        legend |= {"Edge advanced": ADVANCED}
    elif lesions is not None:
        (baseline, followup), transform = lesions.flairs, sitk.Transform()
    window = pictures.window_of(baseline)
    shown = (planes[row][column] for row, column in ((0, 0), (0, 2), (1, 1), (2, 1)))
    rows.append([_chequered(baseline, followup, transform, window, plane) for plane in shown])
    first, *rest = (f"{name}: {text}" for name, text in summary_lines(figures(change)).items())
    if lesions is not None:
        rows += change_rows(lesions, planes[0][0])
        legend |= pictures.legend_of(list(KINDS.values()))
        rest += [f"the {MOST_SHOWN} largest are shown"] * (len(lesions.by_size) > MOST_SHOWN)
    pictures.save_sheet(
        path,
        "Change between visits",
        rows,
        lines=[first, "; ".join(rest)],
        legend=legend,
        warnings=change.warnings,
    )


def _moved(
    scan: sitk.Image, movement: sitk.Image, window: tuple[float, float], plane: pictures.Plane
) -> Image.Image:
    rgb = pictures.grey(pictures.cut(scan, plane), window) * 0.8
    strength = pictures.cut(movement, plane) / FULL_COLOUR_MM
    pictures.tint(rgb, -strength, RECEDED)
    pictures.tint(rgb, strength, ADVANCED)
    return pictures.tile(rgb, plane)


def _chequered(
    baseline: sitk.Image,
    followup: sitk.Image,
    transform: sitk.Transform,
    window: tuple[float, float],
    plane: pictures.Plane,
) -> Image.Image:
    first, second = pictures.cut(baseline, plane), pictures.cut(followup, plane, transform)
    # The median is not moved by a part that was blanked in one scan.
    both = (first > window[1] / 5) & (second > 0)
    gain = np.median(first[both] / second[both]) if both.any() else 1
    from_followup = (np.indices(first.shape) // SQUARE_PIXELS).sum(axis=0) % 2 == 1
    mixed = np.where(from_followup, second * gain, first)
    return pictures.tile(pictures.grey(mixed, window), plane, "both visits,")
