"""Gives classes and functions their public path, which stays put when private modules move.

Pickles, tracebacks and `help` take that path from `__module__`. But `inspect` looks for a class's
source in the `__file__` of the same module, so the package has to send it on to the right file.
"""

import importlib
import inspect
import sys
from types import ModuleType
from typing import Any

_homes: dict[object, ModuleType] = {}  # where each public class is defined


class _Package(ModuleType):
    @property
    def __file__(self) -> str:  # type: ignore[override]
        """The package's own, unless `inspect.getfile` is asking on behalf of a public class."""
        caller = sys._getframe(1)
        module: ModuleType = self
        if (caller.f_globals.get("__name__"), caller.f_code.co_name) == ("inspect", "getfile"):
            module = _homes.get(caller.f_locals.get("object"), self)
        return vars(module)["__file__"]

    def __reduce__(self) -> Any:
        """cloudpickle knows only plain modules."""
        return importlib.import_module, (self.__name__,)


def publish(name: str) -> None:
    """Make the package of this name the `__module__` of all that it exports."""
    package = sys.modules[name]
    for member in (getattr(package, public) for public in package.__all__):
        if inspect.isfunction(member):
            member.__module__ = name
        elif inspect.isclass(member) and member.__module__ != name:
            _move(member, name)
            package.__class__ = _Package


def _move(kind: Any, name: str) -> None:
    _homes[kind] = sys.modules[kind.__module__]
    # Both of these depend on __module__: Python 3.13 drops the line when that is set.
    line, annotations = (
        vars(kind).get("__firstlineno__"),
        inspect.get_annotations(kind, eval_str=True),
    )
    kind.__module__, kind.__annotations__ = name, annotations
    if line is not None:
        kind.__firstlineno__ = line
