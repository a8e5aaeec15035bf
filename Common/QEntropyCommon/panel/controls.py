"""Ties the controls of a form to the parameters of the same name."""

from collections.abc import Callable
from typing import Any

from QEntropyCommon.settings import Rule

# For each class of control, the property that holds its value and the signal of a change.
VALUE_CONTROLS = {
    "QCheckBox": ("checked", "toggled(bool)"),
    "QComboBox": ("currentText", "currentTextChanged(QString)"),
    "QDoubleSpinBox": ("value", "valueChanged(double)"),
    "QSpinBox": ("value", "valueChanged(int)"),
    "QLineEdit": ("text", "textChanged(QString)"),
    "ctkPathLineEdit": ("currentPath", "currentPathChanged(QString)"),
}


def apply_rule(control: Any, rule: Rule) -> None:
    """Gives a control its setting's choices or limits; lacking a limit, the form's holds."""
    if rule.choices:
        control.addItems(list(rule.choices))
        return
    kind = type(rule.default)
    if rule.minimum is not None:
        control.minimum = kind(rule.minimum)
    if rule.above is not None:
        control.minimum = kind(rule.above + (10**-control.decimals if kind is float else 1))
    if rule.maximum is not None:
        control.maximum = kind(rule.maximum)


def on_change(control: Any, slot: Callable[[Any], None]) -> None:
    control.connect(VALUE_CONTROLS[control.className()][1], slot)


def show_value(control: Any, value: Any) -> None:
    name = VALUE_CONTROLS[control.className()][0]
    # Setting an equal value would still move the cursor of someone who is typing.
    if getattr(control, name) != value:
        setattr(control, name, value)
