"""The qMRML widgets that the panels use, with the habits of the real ones."""

# ruff: noqa: N801, N815 (the names are Slicer's)
import slicer
import vtk
from PySide6 import QtCore, QtWidgets

from slicer_host import faults
from slicer_host.ctk_widgets import stored_property


class qMRMLWidget(QtWidgets.QWidget):
    """Does not pass its scene to its children: in Slicer that takes a connection."""

    _scene = None

    def setMRMLScene(self, scene):
        self._scene = scene

    def mrmlScene(self):
        return self._scene


class qMRMLNodeComboBox(QtWidgets.QWidget):
    """Selects unasked, as Slicer's does: a neighbour when the current node is removed, and the
    first node to appear when None is not offered."""

    currentNodeChanged = QtCore.Signal(object)
    nodeTypes = stored_property("QStringList", "nodeTypes", [], "_list_nodes")
    showChildNodeTypes = stored_property(bool, "showChildNodeTypes", True, "_list_nodes")
    noneEnabled = stored_property(bool, "noneEnabled", False, "_list_nodes")
    noneDisplay = stored_property(str, "noneDisplay", "None", "_list_nodes")
    addEnabled = stored_property(bool, "addEnabled", True)
    removeEnabled = stored_property(bool, "removeEnabled", True)
    renameEnabled = stored_property(bool, "renameEnabled", False)
    baseName = stored_property(str, "baseName", "")

    def __init__(self, parent=None):
        super().__init__(parent)
        self._scene, self._current, self._nodes = None, None, []
        self._box = QtWidgets.QComboBox()
        self._box.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._box)
        self.setEnabled(False)

    def setMRMLScene(self, scene):
        @vtk.calldata_type(vtk.VTK_OBJECT)
        def leaving(_scene, _event, node):
            if node in self._nodes:
                self._list_nodes(without=node)

        @vtk.calldata_type(vtk.VTK_OBJECT)
        def arrived(_scene, _event, node):
            if any(map(node.IsA, self.nodeTypes)):
                # To follow its name.
                node.AddObserver(vtk.vtkCommand.ModifiedEvent, lambda *_: self._list_nodes())
                self._list_nodes()

        self._scene = scene
        # The priorities are qMRMLSceneModel's.
        scene.AddObserver(scene.NodeAboutToBeRemovedEvent, leaving, -10)
        scene.AddObserver(scene.NodeAddedEvent, arrived, 10)
        scene.AddObserver(scene.NodeRemovedEvent, leaving, 10)
        self.setEnabled(True)
        self._list_nodes()

    def nodeCount(self):
        return len(self._nodes)

    def currentNode(self):
        return self._current

    def setCurrentNode(self, node):
        if node is not None and not isinstance(node, slicer.vtkMRMLNode):
            raise ValueError(f"setCurrentNode takes a node, not {node!r}")
        node = node if node in self._nodes else None
        changed, self._current = node is not self._current, node
        self._box.clear()
        self._box.addItem(self.noneDisplay if node is None else node.GetName())
        if changed:
            self.currentNodeChanged.emit(node)

    def _offers(self, node):
        exact = node.GetClassName() in self.nodeTypes
        derived = self.showChildNodeTypes and any(map(node.IsA, self.nodeTypes))
        return (exact or derived) and not node.GetHideFromEditors()

    def _list_nodes(self, without=None):
        before, current = self._nodes, self._current
        nodes = [] if self._scene is None else self._scene.GetNodes()
        self._nodes = [node for node in nodes if node is not without and self._offers(node)]
        if self._nodes and current is not None and current not in self._nodes:
            current = self._nodes[min(before.index(current), len(self._nodes) - 1)]
        elif self._nodes and not before and not self.noneEnabled:
            current = self._nodes[0]
        self.setCurrentNode(current)


class qMRMLSegmentEditorWidget(qMRMLWidget):
    """Keeps its choices in its node, and has no effects: tests paint through the logic."""

    segmentationNodeSelectorVisible = stored_property(bool, "segmentationNodeSelectorVisible", True)
    sourceVolumeNodeSelectorVisible = stored_property(bool, "sourceVolumeNodeSelectorVisible", True)
    switchToSegmentationsButtonVisible = stored_property(
        bool, "switchToSegmentationsButtonVisible", True
    )
    autoShowSourceVolumeNode = stored_property(bool, "autoShowSourceVolumeNode", True)
    _node = None

    def __init__(self, parent=None):
        super().__init__(parent)
        for name in ("SegmentationNodeComboBox", "SourceVolumeNodeComboBox"):
            qMRMLNodeComboBox(self).setObjectName(name)

    def setMRMLSegmentEditorNode(self, node):
        self._node = node

    def mrmlSegmentEditorNode(self):
        return self._node

    def _chosen(self):
        if self._node is None:
            faults.record("qMRMLSegmentEditorWidget: invalid segment editor parameter set node")
        return self._node or slicer.vtkMRMLSegmentEditorNode()

    def setSegmentationNode(self, node):
        self._chosen().SetAndObserveSegmentationNode(node)

    def setSourceVolumeNode(self, node):
        self._chosen().SetAndObserveSourceVolumeNode(node)

    def setCurrentSegmentID(self, key):
        self._chosen().SetSelectedSegmentID(key)

    def setActiveEffectByName(self, name):
        if name:
            raise NotImplementedError(name)


class qMRMLTableView(QtWidgets.QTableWidget):
    transposed = stored_property(bool, "transposed", False, "_transpose")
    _node = None

    def setMRMLScene(self, _scene):
        pass

    def mrmlTableNode(self):
        return self._node

    def setMRMLTableNode(self, node):
        if self._node is not None:
            self._node.RemoveObserver(self._tag)
        self._node = node
        if node is not None:
            self._tag = node.AddObserver(vtk.vtkCommand.ModifiedEvent, lambda *_: self._fill())
        self._fill()
        self.horizontalHeader().setMinimumSectionSize(60)
        self.resizeColumnsToContents()

    def _transpose(self):
        if self._node is None:
            faults.record("qMRMLTableView::setTransposed failed: invalid node")
        self._fill()

    def _heading(self, name):
        title, unit = self._node.GetColumnTitle(name) or name, self._node.GetColumnUnitLabel(name)
        return f"{title} [{unit}]" if unit else title

    def _fill(self):
        table = vtk.vtkTable() if self._node is None else self._node.GetTable()
        first = int(self._node is not None and self._node.GetUseFirstColumnAsRowHeader())
        columns, rows = range(first, table.GetNumberOfColumns()), range(table.GetNumberOfRows())
        labels = (
            [table.GetValue(row, 0).ToString() if first else str(row + 1) for row in rows],
            [self._heading(table.GetColumnName(column)) for column in columns],
        )
        order = -1 if self.transposed else 1
        down, across = labels[::order]
        self.clear()
        self.setRowCount(len(down))
        self.setColumnCount(len(across))
        self.setVerticalHeaderLabels(down)
        self.setHorizontalHeaderLabels(across)
        for row in rows:
            for column in columns:
                item = QtWidgets.QTableWidgetItem(table.GetValue(row, column).ToString())
                self.setItem(*(row, column - first)[::order], item)
