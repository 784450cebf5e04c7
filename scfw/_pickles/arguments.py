"""Objectives and sets are stored as their public arguments, so no private name is in a pickle."""

import inspect
from typing import Any, Self

from .._storage import loading
from .._storage.matrices import Data, RowSummary
from .._validation.labels import Axes, Axis
from . import format1

FORMAT = 2


class StoredByArguments:
    """Opening calls the constructor again. A program's own subclass also keeps its attributes."""

    _axes: Axes = ()  # the labels that the arguments give the variable

    def _arguments(self) -> dict[str, Any]:
        """By default, the attributes of the same names."""
        names = inspect.signature(_public_class(self)).parameters
        return {name: getattr(self, name, None) for name in names}

    def _notes(self) -> dict[str, Any]:
        """Plain data that the arguments, once validated, no longer carry."""
        return {"axes": tuple(map(tuple, self._axes))}

    def _take_notes(self, notes: dict[str, Any]) -> None:
        self._axes = tuple(Axis(*axis) for axis in notes.get("axes", ()))

    def __getstate__(self) -> Any:
        if _public_class(self) is object:
            return vars(self)
        arguments = self._arguments()
        data = {name: _store(value) for name, value in arguments.items() if isinstance(value, Data)}
        own = type(self) is not _public_class(self)
        return {
            "format": FORMAT,
            "arguments": {name: value for name, value in arguments.items() if name not in data},
            "data": data,
            "notes": self._notes(),
            "attributes": {k: v for k, v in vars(self).items() if own or not k.startswith("_")},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        kind = _public_class(self)
        if kind is object:
            return vars(self).update(state)
        if "format" not in state:
            state = format1.migrate(kind.__name__, state, type(self) is not kind)
        data = {name: _open(name, **stored) for name, stored in state["data"].items()}
        arguments = {**state["arguments"], **data}
        kind.__init__(self, *arguments.pop("*", ()), **arguments)
        self._take_notes(state["notes"])
        vars(self).update({k: v for k, v in state["attributes"].items() if k not in vars(self)})

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


def _public_class(instance: Any) -> Any:
    return next((c for c in type(instance).__mro__ if c.__module__ == "scfw"), object)


def _store(data: Data) -> dict[str, Any]:
    summary = None if data.in_memory else tuple(data.summary())
    return {
        "matrix": data.raw(),
        "labels": (data.row_labels, data.column_labels),
        "summary": summary,
    }


def _open(name: str, matrix: Any, labels: tuple[Any, Any], summary: Any) -> Data:
    """Not checked again: on a cluster, that would start a computation inside the unpickler."""
    data: Any = loading.wrap(name, matrix)
    data.row_labels, data.column_labels = labels
    if summary is not None:
        data._summary = RowSummary(*summary)
    return data
