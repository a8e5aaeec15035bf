"""PySide objects as PythonQt shows them."""

import inspect
from functools import cache

from PySide6 import QtCore

from slicer_host.faults import require_main_thread
from slicer_host.surface import SURFACES, Surface


@cache
def surface_of(qt_class):
    parts = [SURFACES[base.__name__] for base in qt_class.__mro__ if base.__name__ in SURFACES]
    return Surface(
        {name: kind for part in parts for name, kind in part.writable.items()},
        *(
            tuple(name for part in parts for name in getattr(part, group))
            for group in ("readable", "methods", "signals")
        ),
    )


def wrap(value):
    if isinstance(value, list):
        return tuple(wrap(item) for item in value)
    return Strict(value) if isinstance(value, QtCore.QObject) else value


def real(value):
    """The PySide object behind a wrapper, for tests that look at what is on screen."""
    return vars(value)["_real"] if isinstance(value, Strict) else value


def _fitted(slot, argument_count):
    """PythonQt fills as many parameters as a function has, those with defaults included."""
    if inspect.isfunction(slot) or inspect.ismethod(slot):
        code = slot.__code__
        if not code.co_flags & inspect.CO_VARARGS:
            argument_count = min(argument_count, code.co_argcount - inspect.ismethod(slot))
    return lambda *arguments: slot(*map(wrap, arguments[:argument_count]))


class Strict:
    def __init__(self, qt_object):
        vars(self)["_real"] = qt_object

    def __eq__(self, other):
        return real(self) is real(other)

    def __hash__(self):
        return id(real(self))

    def __getattr__(self, name):
        target, surface = real(self), surface_of(type(real(self)))
        require_main_thread(f"{type(target).__name__}.{name}")
        if name == "name":
            return target.objectName()
        if name in surface.writable or name in surface.readable:
            return wrap(target.property(name))
        if name not in surface.methods:
            raise AttributeError(f"{type(target).__name__} has no attribute named '{name}'")
        owner = target.metaObject() if name == "className" else target
        # No keywords: PythonQt takes arguments by position.
        return lambda *arguments: wrap(getattr(owner, name)(*map(real, arguments)))

    def __setattr__(self, name, value):
        target = real(self)
        require_main_thread(f"{type(target).__name__}.{name}")
        kind = surface_of(type(target)).writable.get(name)
        if kind is None:
            raise AttributeError(f"'{name}' is no writable property of {type(target).__name__}")
        if not isinstance(value, (int, float) if kind is float else kind):
            raise AttributeError(f"Property '{name}' does not accept {value!r}")
        target.setProperty(name, value)

    def connect(self, signature, slot):
        target = real(self)
        if signature not in surface_of(type(target)).signals:
            raise ValueError(f"{type(target).__name__} has no signal {signature}")
        name, arguments = signature.removesuffix(")").split("(")
        getattr(target, name).connect(_fitted(slot, len(arguments.split(",")) if arguments else 0))
        return True
