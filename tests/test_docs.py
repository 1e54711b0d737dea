"""Every example in the manual runs, page by page, and prints what the page says."""

import re
import runpy
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

from hydromod.cli import main
from hydromod.core.kinds import KINDS

ROOT = Path(__file__).parents[1]
SLOW_PAGES = ("trading", "appraisal", "orders", "end_values", "castronuovo2014")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
OWN_FILES = ("hydrogen", "mccormick")
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]*)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """A module for the page's code, in an empty folder. The types that it defines are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "page", module := types.ModuleType("page"))
    yield vars(module)
    for kind in [kind for kind, cls in KINDS.items() if not cls.__module__.startswith("hydromod.")]:
        if KINDS[kind].__module__ in ("page", *OWN_FILES):
            del KINDS[kind]
    for name in OWN_FILES:
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "page", [pytest.param(it, id=it.stem, marks=[pytest.mark.slow] if it.stem in SLOW_PAGES else []) for it in PAGES]
)
def test_the_examples_run(page, notebook, capfd):
    printed = ""
    for language, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title == "output":
            assert " ".join(text.split()) in " ".join(printed.split())
            continue
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), notebook)
        elif language == "sh":
            for line in re.findall("^hydromod (.*)", text.replace("\\\n", " "), re.MULTILINE):
                expected = re.search(r"# exit code (\d)", line)
                assert main(shlex.split(line, comments=True)) == (int(expected[1]) if expected else 0), line
        printed = "".join(capfd.readouterr())


@pytest.mark.parametrize("page", ["reference", "python", "commands"])
def test_the_generated_pages_are_current(page):
    generate = runpy.run_path(ROOT / "docs" / "generate_reference.py")[page]
    words = re.compile(r"\w+")  # the layout of help differs between releases of typer
    assert set(words.findall(generate())) == set(words.findall((ROOT / "docs" / f"{page}.md").read_text("utf-8"))), (
        "run make docs"
    )


def test_the_site_builds_with_every_page_and_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr


def test_the_readme_links_every_page_and_nothing_that_is_missing():
    links = set(re.findall(r"\]\((?!http)([^)#]+)", PAGES[0].read_text("utf-8")))
    assert all((ROOT / link).exists() for link in links)
    assert {page.relative_to(ROOT).as_posix() for page in PAGES[1:]} - links == {"docs/index.md"}
