"""The parts of a qc.png: slices with overlays, line plots, and the sheet that holds them.

planes = planes_through(labels)
rows = label_rows(t1, labels, tissues, planes)
rows.append([line_plot("Histogram", [Curve("voxels", x, y)], marks={"CSF | GM": 70})])
save_sheet(path, "Segmentation", rows, legend=legend_of(tissues), warnings=warnings)
"""

from QEntropyCommon.pictures.plots import Curve, line_plot
from QEntropyCommon.pictures.sheet import legend_of, save_sheet
from QEntropyCommon.pictures.slices import (
    Plane,
    cut,
    grey,
    label_rows,
    marked_rows,
    outline,
    plane_at,
    planes_through,
    tile,
    tint,
    window_of,
)

__all__ = [
    "Curve",
    "Plane",
    "cut",
    "grey",
    "label_rows",
    "legend_of",
    "line_plot",
    "marked_rows",
    "outline",
    "plane_at",
    "planes_through",
    "save_sheet",
    "tile",
    "tint",
    "window_of",
]
