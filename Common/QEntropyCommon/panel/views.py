"""Puts results on screen. Without a main window there are no views, and only the nodes change."""

from collections.abc import Collection, Mapping, Sequence

import slicer

from QEntropyCommon.mrml.nodes import RESULT_ATTRIBUTE, SEGMENTATION, Node

VIEWS = {"Red": "#F34A33", "Yellow": "#EDD54C", "Green": "#6EB04B"}
# Slicer's own layouts end at 100. Ours put at most two views abreast, since three widen the window
# past a laptop's screen. Those of `side_by_side` have this number plus their count of views.
PLOT_LAYOUT = 7310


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
    names = list(VIEWS)[: len(volumes)]
    shown = [_slice_view(name) for name in names]
    rows = [_split("horizontal", *shown[:2]), *shown[2:]]
    _arrange(PLOT_LAYOUT + len(names), _split("vertical", *rows))
    # All are fitted to one volume, so that they have one scale.
    show_volumes(volumes[0])
    for name in names:
        _view(name)[0].SetOrientationToAxial()
    manager.resetSliceViews()
    for name, volume in zip(names, volumes, strict=True):
        layers = _view(name)[1]
        layers.SetBackgroundVolumeID(volume.GetID())
        layers.SetLinkedControl(True)


def stand_apart() -> None:
    """Undoes `side_by_side`, unless the user has chosen another layout since."""
    if (
        slicer.app.layoutManager() is None
        or not 0 < _layout().GetViewArrangement() - PLOT_LAYOUT <= len(VIEWS)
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
    if chart is not None and not _has_plot_view():
        # Left to itself, Slicer would put the plot in the 3D view's place.
        stand_apart()
        slices = _split("vertical", *map(_slice_view, VIEWS))
        others = _split(
            "vertical",
            _any_view("vtkMRMLViewNode", "1", viewlabel="1"),
            _any_view("vtkMRMLPlotViewNode", "PlotView1", viewlabel="P"),
        )
        _arrange(PLOT_LAYOUT, _split("horizontal", slices, others))
    plot_views = slicer.util.getNodesByClass("vtkMRMLPlotViewNode")
    for view in plot_views if chart is None else plot_views[:1]:
        view.SetPlotChartNodeID(None if chart is None else chart.GetID())


def chart_on_screen() -> Node:
    view = slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLPlotViewNode")
    return view.GetPlotChartNode() if view is not None and _has_plot_view() else None


def _layout() -> Node:
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")


def _has_plot_view() -> bool:
    arrangement = _layout().GetViewArrangement()
    return arrangement in (PLOT_LAYOUT, slicer.vtkSlicerPlotsLogic.GetLayoutWithPlot(arrangement))


def _arrange(number: int, description: str) -> None:
    if not _layout().IsLayoutDescription(number):
        _layout().AddLayoutDescription(number, description)
    _layout().SetViewArrangement(number)


def _split(direction: str, *parts: str) -> str:
    items = "".join(f"<item>{part}</item>" for part in parts)
    return f'<layout type="{direction}">{items}</layout>'


def _slice_view(name: str) -> str:
    return _any_view("vtkMRMLSliceNode", name, viewlabel=name[0], viewcolor=VIEWS[name])


def _any_view(kind: str, tag: str, **defaults: str) -> str:
    properties = "".join(
        f'<property name="{name}" action="default">{value}</property>'
        for name, value in defaults.items()
    )
    return f'<view class="{kind}" singletontag="{tag}">{properties}</view>'
