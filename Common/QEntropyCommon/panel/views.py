"""Puts results on screen. Without a main window there are no views, and only the nodes change."""

from collections.abc import Mapping

import slicer

from QEntropyCommon.mrml.nodes import RESULT_ATTRIBUTE, SEGMENTATION, Node


def show_volumes(background: Node, foreground: Node = None, *, opacity: float = 0.5) -> None:
    """Also hides earlier results' segments, which may outline another scan."""
    for node in slicer.util.getNodesByClass(SEGMENTATION):
        if node.GetAttribute(RESULT_ATTRIBUTE):
            node.SetDisplayVisibility(False)
    slicer.util.setSliceViewerLayers(
        background=background,
        foreground=foreground,
        label=None,
        foregroundOpacity=opacity,
        fit=True,
    )


def show_segments(segmentation: Node, opacities_3d: Mapping[str, float]) -> None:
    """Segments in the slices and in 3D, where outer ones must be faint to show the inner."""
    display = segmentation.GetDisplayNode()
    display.SetVisibility(True)
    for segment_id in segmentation.GetSegmentation().GetSegmentIDs():
        opacity = opacities_3d.get(segment_id, 1.0)
        display.SetSegmentOpacity3D(segment_id, opacity)
        display.SetSegmentVisibility3D(segment_id, opacity > 0)
    if slicer.app.layoutManager() is None:
        return
    # Surface nets with their own smoothing are the quickest way to a folded cortex.
    segmentation.GetSegmentation().SetConversionParameter("Conversion method", "1")
    segmentation.GetSegmentation().SetConversionParameter("SurfaceNets smoothing", "1")
    segmentation.CreateClosedSurfaceRepresentation()
    slicer.util.resetThreeDViews()


def show_chart(chart: Node) -> None:
    if chart is None or slicer.app.layoutManager() is None:
        return
    if not _has_plot_view():
        # Left to itself, Slicer would put the plot in the 3D view's place.
        _layout().SetViewArrangement(slicer.vtkMRMLLayoutNode.SlicerLayoutConventionalPlotView)
    slicer.modules.plots.logic().ShowChartInLayout(chart)


def chart_on_screen() -> Node:
    view = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLPlotViewNode")
    return view.GetPlotChartNode() if view is not None and _has_plot_view() else None


def _layout() -> Node:
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")


def _has_plot_view() -> bool:
    arrangement = _layout().GetViewArrangement()
    return bool(slicer.vtkSlicerPlotsLogic.GetLayoutWithPlot(arrangement) == arrangement)
