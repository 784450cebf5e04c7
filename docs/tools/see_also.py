"""A Griffe extension that makes links of the docstrings' See Also entries."""

import re
from typing import Any

import griffe

SECTION = re.compile(r"(?<=See Also\n--------\n)(?:.+\n?)+")
ENTRY = re.compile(r"^([\w.]+) :", re.MULTILINE)


class LinkSeeAlso(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        # A bare name is in the same public module.
        module = obj.module.path.split("._")[0]

        def link(entry: re.Match[str]) -> str:
            name = entry[1]
            path = name if name.startswith("scfw.") else f"{module}.{name}"
            return f"- [`{name}`][{path}]:"

        text = obj.docstring.value
        obj.docstring.value = SECTION.sub(lambda section: ENTRY.sub(link, section[0]), text)
