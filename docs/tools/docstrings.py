"""A Griffe extension for the two parts of numpydoc that Griffe reads differently."""

import re
from typing import Any

import griffe

SEE_ALSO = re.compile(r"(?<=See Also\n--------\n)(?:.+\n?)+")
ENTRY = re.compile(r"^([\w.]+) :", re.MULTILINE)
CHOICES = re.compile(r"(?<= : )\{(.+?)\}")


class Numpydoc(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            public_module = obj.module.path.split("._")[0]
            obj.docstring.value = _spell_choices(_link_see_also(obj.docstring.value, public_module))


def _link_see_also(text: str, module: str) -> str:
    def link(entry: re.Match[str]) -> str:
        name = entry[1]
        path = name if name.startswith("scfw.") else f"{module}.{name}"
        return f"- [`{name}`][{path}]:"

    return SEE_ALSO.sub(lambda section: ENTRY.sub(link, section[0]), text)


def _spell_choices(text: str) -> str:
    """Griffe would call the first choice in braces the default, whatever the signature says."""
    return CHOICES.sub(lambda choices: choices[1].replace(", ", " or "), text)
