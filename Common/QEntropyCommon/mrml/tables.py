"""Tables as table nodes. A table carries its result's warnings, also into a saved scene."""

import json
import math
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import slicer
import vtk

from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.notices import Notice, worst_first
from QEntropyCommon.tables import Column, Table
from QEntropyCommon.titles import SHOWN_AS_FRACTION, shown, title_of

WARNINGS_ATTRIBUTE = "QEntropy.Warnings"


def _array(column: Column) -> Any:
    """An absent number is NaN, since an empty numeric cell would read as zero."""
    values = column.values
    if any(isinstance(value, str) for value in values) or all(value is None for value in values):
        array = vtk.vtkStringArray()
        cells: list[Any] = ["" if value is None else str(value) for value in values]
    elif all(isinstance(value, Integral) for value in values):
        array, cells = vtk.vtkIntArray(), [int(value) for value in values]
    else:
        array = vtk.vtkDoubleArray()
        cells = [math.nan if value is None else float(value) for value in values]
    array.SetName(column.name)
    for cell in cells:
        array.InsertNextValue(cell)
    return array


def write_table(table: Table, node: Node, warnings: Iterable[Notice]) -> Node:
    """Replaces the node's columns, and returns the node."""
    with slicer.util.NodeModify(node):
        node.RemoveAllColumns()
        for column in table.columns:
            node.AddColumn(_array(column))
            node.SetColumnTitle(column.name, title_of(column.name))
            node.SetColumnUnitLabel(column.name, column.unit)
            node.SetColumnDescription(column.name, column.description)
        node.SetUseColumnTitleAsColumnHeader(True)
        node.SetLocked(True)
        store_warnings(node, warnings)
    return node


def for_reading(node: Node, headlines: Sequence[str]) -> Node:
    """A copy in no scene, as text, with the `headlines` first and the empty columns last."""
    table, columns = node.GetTable(), []
    for array in map(table.GetColumn, range(table.GetNumberOfColumns())):
        name = array.GetName() or ""
        unit, per = ("", 100) if name in SHOWN_AS_FRACTION else (node.GetColumnUnitLabel(name), 1)
        texts = [
            shown(cell.ToDouble() / per, unit) if array.IsNumeric() else cell.ToString()
            for cell in map(array.GetVariantValue, range(table.GetNumberOfRows()))
        ]
        columns.append(Column(name, texts, unit, node.GetColumnDescription(name)))
    order = {name: rank for rank, name in enumerate(headlines)}
    columns.sort(key=lambda column: (not any(column.values), order.get(column.name, len(order))))
    return write_table(Table("", columns), slicer.vtkMRMLTableNode(), ())


def store_warnings(node: Node, warnings: Iterable[Notice]) -> None:
    node.SetAttribute(WARNINGS_ATTRIBUTE, json.dumps([notice.entry for notice in warnings]))


def warnings_of(node: Node) -> tuple[Notice, ...]:
    stored = json.loads(node.GetAttribute(WARNINGS_ATTRIBUTE) or "[]")
    return tuple(worst_first(map(Notice.of, stored)))
