"""A segmentation's Slicer plots."""

from QEntropyCommon.mrml.nodes import TABLE, Node, companion
from QEntropyCommon.mrml.plots import Curve, write_chart
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import Column, Table
from QEntropyCommon.tissues import SEGMENT_TISSUES
from QEntropySegmentationLib.comparison import QSearch
from QEntropySegmentationLib.result import Segmentation
from QEntropySegmentationLib.tables import histogram_table

# The column prefix, name and colour of each threshold.
CUTS = (
    ("csf", "CSF | GM", SEGMENT_TISSUES[0].colour),
    ("gm_wm", "GM | WM", SEGMENT_TISSUES[1].colour),
)


def _threshold_lines(result: Segmentation) -> Table:
    """The two ends of an upright line at each threshold."""
    heights = Column("voxels", [0, int(result.histogram.counts.max())], "", "End of the line")
    positions = [
        Column(f"{key}_threshold", [intensity] * 2, "", f"Intensity that parts {name}")
        for (key, name, _), intensity in zip(CUTS, result.thresholds, strict=True)
    ]
    return Table("Thresholds", [*positions, heights])


def threshold_plots(
    result: Segmentation, owner: Node, scan_name: str, warnings: tuple[Notice, ...]
) -> tuple[Node, Node]:
    """The histogram with its thresholds, and the entropy of a cut at each intensity."""
    bins = companion(owner, "histogram", TABLE, f"{scan_name} histogram")
    lines = companion(owner, "thresholds", TABLE, f"{scan_name} thresholds")
    write_table(histogram_table(result), bins, warnings)
    write_table(_threshold_lines(result), lines, warnings)
    histogram = write_chart(
        owner,
        "histogram_plot",
        [
            Curve("Intracranial voxels", bins, "intensity", "voxels"),
            *(Curve(name, lines, f"{key}_threshold", "voxels", hue) for key, name, hue in CUTS),
        ],
        title=f"{scan_name}: histogram and thresholds",
        x_title="Intensity",
        y_title="Voxels",
    )
    entropy = write_chart(
        owner,
        "entropy_plot",
        [
            Curve(f"{name}, q = {cut.q:g}", bins, "intensity", f"{key}_entropy", colour)
            for (key, name, colour), cut in zip(CUTS, result.entropy_thresholds, strict=True)
        ],
        title=f"{scan_name}: entropy of each cut",
        x_title="Intensity",
        y_title="Tsallis entropy",
    )
    return histogram, entropy


def q_search_plot(search: QSearch, table: Node, scan_name: str) -> Node:
    curves = [
        Curve(tissue.name, table, "q", f"{tissue.key}_total_error_percent", tissue.colour, True)
        for tissue in SEGMENT_TISSUES
        if tissue.key in search.agreements
    ]
    title = f"{scan_name}: error against q"
    return write_chart(table, "plot", curves, title=title, x_title="q", y_title="Total error (%)")
