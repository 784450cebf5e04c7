"""MkDocs hooks that let one text serve both a code host and the site.

Links are written for the checkout. The README becomes the home page, and each other file outside
docs/ that is linked to, such as an example, gets a page of its own.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from pymdownx.slugs import slugify

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
README = ROOT / "README.md"
LINK_TARGET = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
PICTURE = re.compile(r"^!\[.*\]\((.+)\)$", re.MULTILINE)


def on_config(config: MkDocsConfig) -> None:
    """Name anchors as code hosts do, which keep letters such as ℓ."""
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages from outside docs/, and point the links at them."""
    pending = [README, *(DOCS / page.src_uri for page in files.documentation_pages())]
    for source in pending:  # which grows as links are found
        text, linked = _relink(source) if source.suffix == ".md" else (_listing(source), [])
        pending += [path for path in dict.fromkeys(linked) if path not in pending]
        uri = _place(source).relative_to(DOCS).as_posix()
        if page := files.get_file_from_path(uri):
            page.content_string = text
        else:
            unlisted = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, uri, content=text, inclusion=unlisted))


def on_page_markdown(markdown: str, **_: object) -> str:
    """Let a picture open at full size, as it does on a code host."""
    return PICTURE.sub(r"[\g<0>](\1)", markdown)


def _place(source: Path) -> Path:
    """Where a file of the checkout would be if it were a page in docs/."""
    if source == README:
        return DOCS / "index.md"
    if source.is_relative_to(DOCS) and not source.is_relative_to(DOCS / "tools"):
        return source
    return DOCS / "checkout" / f"{source.relative_to(ROOT).as_posix().lstrip('.')}.md"


def _relink(page: Path) -> tuple[str, list[Path]]:
    """The page's text with links that hold on the site, and the files that need a page for it."""
    linked = []

    def move(link: re.Match[str]) -> str:
        target = (page.parent / link[0]).resolve()
        if not target.is_file():
            return link[0]  # for MkDocs to report
        if _place(target) != target:
            linked.append(target)
        return Path(os.path.relpath(_place(target), _place(page).parent)).as_posix()

    return LINK_TARGET.sub(move, page.read_text(encoding="utf-8")), linked


def _listing(source: Path) -> str:
    name, text = source.relative_to(ROOT).as_posix(), source.read_text(encoding="utf-8")
    return f"# {name}\n\n````{source.suffix[1:]}\n{text.rstrip()}\n````\n"
