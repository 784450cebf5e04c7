"""Every Python block of the manual, and every example, runs as printed."""

import importlib
import re
import runpy
import sys

import pytest

from support.manual import FENCE, ROOT, blocks, run_page

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")

pytestmark = pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")


def name(path):
    return path.name


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield tmp_path
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_page_runs(page, scratch):
    run_page(page)
    assert "scfw" in "".join(blocks(page))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    assert [link for link in LINK.findall(prose) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("module", ["", ".estimators", ".frank_wolfe", ".plot", ".policies"])
def test_reference_lists_every_public_name(module):
    module = importlib.import_module("scfw" + module)
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    listed = set(re.findall(rf"^::: {module.__name__}\.(\w+)", pages, re.MULTILINE))
    assert set(module.__all__) <= listed


@pytest.mark.parametrize("example", EXAMPLES, ids=name)
def test_example_runs_and_converges(example, scratch, capsys):
    namespace = runpy.run_path(str(example), run_name="__main__")
    assert namespace["result"].success
    output = capsys.readouterr().out
    assert "gap" in output.lower()
    assert all((scratch / file).stat().st_size for file in re.findall(r"Wrote (\S+)", output))
