"""All that Python may use of each class, beyond what the class inherits.

Check an entry against the class's header before adding it. Slicer has Qt 5.15. Of CTK and qMRML
classes, PythonQt sees only properties, signals, slots and Q_INVOKABLE methods. A property hides
the getter of the same name.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Surface:
    writable: dict[str, type] = field(default_factory=dict)
    readable: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()


SURFACES = {
    "QObject": Surface(
        readable=("objectName",), methods=("children", "className", "inherits", "deleteLater")
    ),
    "QTimer": Surface(
        {"interval": int}, ("active",), methods=("start", "stop"), signals=("timeout()",)
    ),
    "QLayout": Surface(methods=("addWidget",)),
    "QBoxLayout": Surface(methods=("addStretch",)),
    "QWidget": Surface(
        {
            "enabled": bool,
            "visible": bool,
            "toolTip": str,
            "maximumWidth": int,
            "minimumHeight": int,
            "maximumHeight": int,
        },
        ("y", "height", "sizeHint"),
        methods=("layout", "parentWidget"),
    ),
    "QAbstractScrollArea": Surface(methods=("verticalScrollBar",)),
    "QAbstractSlider": Surface({"value": int}),
    "QTableView": Surface(
        methods=("verticalHeader", "horizontalHeader", "resizeColumnsToContents")
    ),
    "QHeaderView": Surface({"maximumSectionSize": int}),
    "QLabel": Surface({"text": str}),
    "QLineEdit": Surface({"text": str}, signals=("textChanged(QString)",)),
    "QAbstractButton": Surface(
        {"text": str, "checked": bool}, methods=("click",), signals=("clicked()", "toggled(bool)")
    ),
    "QComboBox": Surface(
        {"currentText": str, "currentIndex": int},
        ("count",),
        methods=("addItems",),
        signals=("currentTextChanged(QString)",),
    ),
    "QSpinBox": Surface(
        {"value": int, "minimum": int, "maximum": int}, signals=("valueChanged(int)",)
    ),
    "QDoubleSpinBox": Surface(
        {"value": float, "minimum": float, "maximum": float},
        ("decimals",),
        signals=("valueChanged(double)",),
    ),
    "QProgressBar": Surface({"value": int}, ("maximum",)),
    "QTabWidget": Surface(
        {"currentIndex": int},
        ("count",),
        methods=("currentWidget", "setCurrentWidget", "widget"),
        signals=("currentChanged(int)",),
    ),
    "QListWidget": Surface(
        {"currentRow": int},
        ("count",),
        methods=("addItems", "clear"),
        signals=("currentRowChanged(int)",),
    ),
    # CTK, Libs/Widgets
    "ctkCollapsibleButton": Surface({"collapsed": bool}),
    "ctkPathLineEdit": Surface(
        {"currentPath": str, "filters": int, "nameFilters": list},
        signals=("currentPathChanged(QString)",),
    ),
    # Slicer, Libs/MRML/Widgets
    "qMRMLWidget": Surface(methods=("setMRMLScene", "mrmlScene")),
    "qMRMLNodeComboBox": Surface(
        {
            "nodeTypes": list,
            "showChildNodeTypes": bool,
            "noneEnabled": bool,
            "noneDisplay": str,
            "addEnabled": bool,
            "removeEnabled": bool,
            "renameEnabled": bool,
            "baseName": str,
        },
        methods=("setMRMLScene", "currentNode", "setCurrentNode", "nodeCount"),
        signals=("currentNodeChanged(vtkMRMLNode*)",),
    ),
    # Slicer, Modules/Loadable/Segmentations/Widgets
    "qMRMLSegmentEditorWidget": Surface(
        methods=(
            *("setMRMLSegmentEditorNode", "mrmlSegmentEditorNode", "setSegmentationNode"),
            *("setSourceVolumeNode", "setCurrentSegmentID", "setActiveEffectByName"),
        )
    ),
    "qMRMLTableView": Surface(
        {"transposed": bool}, methods=("setMRMLScene", "setMRMLTableNode", "mrmlTableNode")
    ),
}
