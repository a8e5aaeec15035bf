"""Puts results on screen. Without a main window there are no views, and only the nodes change."""

from collections.abc import Collection, Mapping, Sequence

import slicer

from QEntropyCommon.mrml.nodes import RESULT_ATTRIBUTE, SEGMENTATION, Node

VIEWS = {"Red": "#F34A33", "Yellow": "#EDD54C", "Green": "#6EB04B"}
# Our layouts of so many views abreast have this number plus theirs; Slicer's own end at 100.
LAYOUT_NUMBER = 7310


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


def side_by_side(volumes: Sequence[Node]) -> None:
    """Each in an axial view of its own, and the views linked."""
    if (manager := slicer.app.layoutManager()) is None:
        return
    show_volumes(volumes[0])
    names, number = list(VIEWS)[: len(volumes)], LAYOUT_NUMBER + len(volumes)
    if not _layout().IsLayoutDescription(number):
        items = "".join(
            f'<item><view class="vtkMRMLSliceNode" singletontag="{name}">'
            f'<property name="viewlabel" action="default">{name[0]}</property>'
            f'<property name="viewcolor" action="default">{VIEWS[name]}</property></view></item>'
            for name in names
        )
        _layout().AddLayoutDescription(number, f'<layout type="horizontal">{items}</layout>')
    _layout().SetViewArrangement(number)
    for name, volume in zip(names, volumes, strict=True):
        view, layers = _view(name)
        view.SetOrientationToAxial()
        layers.SetBackgroundVolumeID(volume.GetID())
        layers.SetLinkedControl(True)
    manager.resetSliceViews()


def stand_apart() -> None:
    """Undoes `side_by_side`, unless the user has chosen another layout since."""
    if (
        slicer.app.layoutManager() is None
        or not 0 < _layout().GetViewArrangement() - LAYOUT_NUMBER <= len(VIEWS)
    ):
        return
    for view, layers in map(_view, VIEWS):
        layers.SetLinkedControl(False)
        view.SetOrientationToDefault()
    _layout().SetViewArrangement(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)


def centre_on(point_ras_mm: Sequence[float]) -> None:
    for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        view.JumpSliceByCentering(*point_ras_mm)


def show_outlines(segmentation: Node, keys: Collection[str]) -> None:
    """Only these segments, and unfilled, so that the scan shows within them."""
    display = segmentation.GetDisplayNode()
    display.SetVisibility(True)
    display.SetVisibility2DFill(False)
    for key in segmentation.GetSegmentation().GetSegmentIDs():
        display.SetSegmentVisibility(key, key in keys)


def _view(name: str) -> tuple[Node, Node]:
    kinds = ("vtkMRMLSliceNode", "vtkMRMLSliceCompositeNode")
    view, layers = (slicer.mrmlScene.GetSingletonNode(name, kind) for kind in kinds)
    return view, layers


def show_chart(chart: Node) -> None:
    """None takes the plot away, which may be another scan's."""
    if slicer.app.layoutManager() is None:
        return
    if chart is None:
        for view in slicer.util.getNodesByClass("vtkMRMLPlotViewNode"):
            view.SetPlotChartNodeID(None)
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
