"""The CTK widgets that the panels use."""

# ruff: noqa: N801, N815 (the names are CTK's)
from PySide6 import QtCore, QtWidgets


def stored_property(kind, name, default, changed=None):
    """A Qt property, so that a .ui file can set it; calls the method named `changed`."""

    def write(self, value):
        setattr(self, f"_{name}", value)
        if changed:
            getattr(self, changed)()

    return QtCore.Property(kind, lambda self: getattr(self, f"_{name}", default), write)


class ctkCollapsibleButton(QtWidgets.QAbstractButton):
    HEADER_PX = 24
    collapsed = stored_property(bool, "collapsed", False, "_fold")

    def __init__(self, parent=None):
        super().__init__(parent)
        self.setContentsMargins(0, self.HEADER_PX, 0, 0)
        self.setMinimumHeight(0)
        self.clicked.connect(lambda: self.setProperty("collapsed", not self.collapsed))

    def _fold(self):
        self.setMaximumHeight(self.HEADER_PX if self.collapsed else 16777215)

    def sizeHint(self):
        return self.layout().totalSizeHint()

    def paintEvent(self, _event):
        option = QtWidgets.QStyleOptionButton()
        option.initFrom(self)
        option.rect.setHeight(self.HEADER_PX)
        painter = QtWidgets.QStylePainter(self)
        painter.drawControl(QtWidgets.QStyle.CE_PushButtonBevel, option)
        arrow = "▸" if self.collapsed else "▾"
        painter.drawText(option.rect, QtCore.Qt.AlignVCenter, f"  {arrow} {self.text()}")


class ctkPathLineEdit(QtWidgets.QWidget):
    currentPathChanged = QtCore.Signal(str)
    currentPath = QtCore.Property(
        str, lambda self: self._edit.text(), lambda self, path: self._edit.setText(path)
    )
    filters = stored_property(int, "filters", 0)
    nameFilters = stored_property("QStringList", "nameFilters", [])

    def __init__(self, parent=None):
        super().__init__(parent)
        self._edit = QtWidgets.QLineEdit()
        self._edit.textChanged.connect(self.currentPathChanged)
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._edit)
        row.addWidget(QtWidgets.QToolButton(text="..."))
