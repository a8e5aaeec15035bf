"""Slicer plots of table nodes."""

from collections.abc import Sequence
from dataclasses import dataclass

from QEntropyCommon.mrml.nodes import CHART, Node, companion

# Slicer draws the legend over the top right of a plot, where on a laptop it takes this share of
# the width.
LEGEND_SHARE, LEGEND_FONT_SIZE = 0.45, 11


@dataclass(frozen=True)
class Curve:
    """Column `y` of a table node against its column `x`."""

    name: str
    table: Node
    x: str
    y: str
    colour: tuple[float, float, float] = (0.2, 0.2, 0.2)
    markers: bool = False
    dashed: bool = False


def write_chart(
    owner: Node, role: str, curves: Sequence[Curve], *, title: str, x_title: str, y_title: str
) -> Node:
    """The chart that belongs to `owner` in this role, made or refilled."""
    scene = owner.GetScene()
    chart = companion(owner, role, CHART, title)
    old = [chart.GetNthPlotSeriesNode(index) for index in range(chart.GetNumberOfPlotSeriesNodes())]
    chart.RemoveAllPlotSeriesNodeIDs()
    for series in filter(None, old):
        scene.RemoveNode(series)
    chart.SetTitle(title)
    chart.SetXAxisTitle(x_title)
    chart.SetYAxisTitle(y_title)
    for curve in curves:
        series = scene.AddNewNodeByClass("vtkMRMLPlotSeriesNode", curve.name)
        series.SetPlotType(series.PlotTypeScatter)
        series.SetAndObserveTableNodeID(curve.table.GetID())
        series.SetXColumnName(curve.x)
        series.SetYColumnName(curve.y)
        series.SetColor(curve.colour)
        series.SetMarkerStyle(series.MarkerStyleCircle if curve.markers else series.MarkerStyleNone)
        series.SetLineStyle(series.LineStyleDash if curve.dashed else series.LineStyleSolid)
        chart.AddAndObservePlotSeriesNodeID(series.GetID())
    _leave_room_for_legend(chart, curves)
    return chart


def _leave_room_for_legend(chart: Node, curves: Sequence[Curve]) -> None:
    columns = (curve.table.GetTable().GetColumnByName(curve.x) for curve in curves)
    ends = [end for column in columns for end in column.GetFiniteRange()]
    low, high = min(ends, default=0), max(ends, default=0)
    chart.SetLegendFontSize(LEGEND_FONT_SIZE)
    chart.SetXAxisRange(low, low + (high - low) / (1 - LEGEND_SHARE))
    chart.SetXAxisRangeAuto(high <= low)
