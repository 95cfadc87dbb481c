"""The README and the pages under docs/: their examples run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
import subprocess
import tomllib

import pytest

from flows.cli import main
from schemas.settings import Settings
from tests.support import PROJECT

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def examples(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_commands(text):
    """Lines that install set up this very run; the flows have tests of its own."""
    for line in text.splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "migratrix":
            needs_server = arguments[0] in ("demo", "run", "backfill") and "--direct" not in line
            assert main(arguments + ["--direct"] * needs_server) == 0, line
        elif program == "make":
            assert f"\n{arguments[0]}:" in (PROJECT / "Makefile").read_text(), line
        elif program not in ("", "pip", "pipx"):
            subprocess.run(line, shell=True, check=True)


@pytest.mark.xdist_group("demo")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_in_the_demos_workspace(page, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo.root, tmp_path / "demo"))
    names = {"__name__": "example"}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            Settings.model_validate(tomllib.loads(text))
        else:
            run_commands(text)


@each_page
def test_every_link_leads_to_a_file_and_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(PROJECT / "docs" / "generate.py"))["pages"]().items():
        assert (PROJECT / "docs" / name).read_text("utf-8") == text, "run: make docs"
