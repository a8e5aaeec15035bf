"""The picture to check a segmentation by."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from QEntropyCommon.notices import Notice
from QEntropyCommon.pictures import (
    Curve,
    label_rows,
    legend_of,
    line_plot,
    marked_rows,
    planes_through,
    save_sheet,
)
from QEntropyCommon.tissues import SEGMENT_TISSUES
from QEntropySegmentationLib.result import Segmentation

BOUNDARIES = ("CSF | GM", "GM | WM")


def summary(volumes_ml: dict[str, float], bpf_percent: float) -> dict[str, str]:
    """The headline figures as text, by name."""
    names = {tissue.key: tissue.name for tissue in SEGMENT_TISSUES}
    names |= {"brain": "Brain", "intracranial": "Intracranial"}
    lines = {name: f"{volumes_ml[key]:.1f} mL" for key, name in names.items()}
    return lines | {"BPF": f"{bpf_percent / 100:.4f}"}


def save_qc(result: Segmentation, path: Path, title: str, warnings: Sequence[Notice]) -> None:
    """Outlines in three planes, the histogram with its thresholds, and the entropy curves."""
    planes = planes_through(result.labels)
    rows = label_rows(result.working_corrected, result.labels, SEGMENT_TISSUES, planes)
    rows += marked_rows(result.working_corrected, result.unusual, planes, "unusual,")
    histogram, cuts = result.histogram, result.entropy_thresholds
    curves = [
        Curve(
            f"{name}, q = {cut.q:g}",
            histogram.edges[1:],
            cut.entropy / (np.nanmax(cut.entropy) or 1),
        )
        for name, cut in zip(BOUNDARIES, cuts, strict=True)
    ]
    counts = line_plot(
        "Intracranial histogram and the thresholds used",
        [Curve("voxels", histogram.centres, histogram.counts)],
        x_label="corrected intensity",
        marks=dict(zip(BOUNDARIES, result.thresholds, strict=True)),
    )
    entropies = line_plot(
        "Tsallis entropy of each threshold, relative to its greatest",
        curves,
        x_label="corrected intensity",
        marks={name: cut.intensity for name, cut in zip(BOUNDARIES, cuts, strict=True)},
    )
    figures = summary(dict(result.volumes_ml), result.bpf_percent)
    line = ", ".join(f"{name} {value}" for name, value in figures.items())
    legend = legend_of(SEGMENT_TISSUES)
    save_sheet(
        path, title, [*rows, [counts, entropies]], lines=[line], legend=legend, warnings=warnings
    )
