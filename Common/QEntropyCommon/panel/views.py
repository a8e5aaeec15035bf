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
    if chart is not None and slicer.app.layoutManager() is not None:
        slicer.modules.plots.logic().ShowChartInLayout(chart)
