"""Settings dataclasses: each default, range and description is stated once, on its field."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

from QEntropyCommon.errors import InputError

Value = TypeVar("Value", bool, int, float, str)
METHODS = ("default", "paper")


@dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes; the limits are inclusive."""

    default: Any
    help: str
    minimum: float | None
    maximum: float | None
    above: float | None
    choices: tuple[str, ...]

    def allows(self, value: Any) -> bool:
        if isinstance(self.default, bool | str):
            return isinstance(value, type(self.default)) and value in (self.choices or [value])
        kind = Integral if isinstance(self.default, int) else Real
        number: Any = value
        return (
            isinstance(value, kind)
            and not isinstance(value, bool)
            and math.isfinite(number)
            and (self.minimum is None or number >= self.minimum)
            and (self.maximum is None or number <= self.maximum)
            and (self.above is None or number > self.above)
        )

    def wanted(self) -> str:
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        kinds = {bool: "True or False", str: "text", int: "a whole number", float: "a number"}
        limits = {"above": self.above, "at least": self.minimum, "at most": self.maximum}
        stated = [f"{words} {limit:g}" for words, limit in limits.items() if limit is not None]
        return f"{kinds[type(self.default)]} {' and '.join(stated)}".strip()


def setting(
    default: Value,
    help: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    choices: Sequence[str] = (),
) -> Value:
    """A field of a `Settings` dataclass. Its type is that of `default`."""
    rule = Rule(default, help, minimum, maximum, above, tuple(choices))
    return field(default=default, metadata={"rule": rule})


def rules(settings_class: Any) -> Mapping[str, Rule]:
    """The rule of each setting, by name."""
    return {entry.name: entry.metadata["rule"] for entry in fields(settings_class)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of every module's settings; refuses impossible values on construction."""

    method: str = setting(
        "default", "QEntropy's own method, or the published one.", choices=METHODS
    )

    def __post_init__(self) -> None:
        for name, rule in rules(self).items():
            if not rule.allows(value := getattr(self, name)):
                raise InputError(f"The setting {name} cannot be {value!r}; give {rule.wanted()}.")
