"""Recognises the values of optional libraries without importing those."""

import sys
from typing import Any


def is_instance(value: Any, module: str, *classes: str) -> bool:
    """A library that has not been imported cannot have made the value."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, (*[getattr(library, c, ()) for c in classes],))


def arrow_index_columns(table: Any) -> list[str]:
    """The columns in which an Arrow table keeps the index of the pandas frame that it came from."""
    stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
    return [column for column in stored if column in table.schema.names]
