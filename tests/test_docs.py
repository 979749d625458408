"""The docs' examples run, their links lead somewhere, and the reference is current."""

import doctest
import os
import re
import runpy
import sys

import pytest
from settings_page import page
from support import ROOT

import biqbin


@pytest.mark.parametrize("page", ["python.md", "polynomials.md", "workflows.md"])
def test_the_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    outcome = doctest.testfile(str(ROOT / "docs" / page), module_relative=False)
    assert outcome.failed == 0 < outcome.attempted


@pytest.mark.parametrize(
    "script", sorted((ROOT / "docs" / "examples").glob("*.py")), ids=lambda p: p.stem
)
def test_an_example_solves_its_task_and_draws_it(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = runpy.run_path(str(script))
    statuses = [value.status for value in names.values() if isinstance(value, biqbin.Result)]
    assert set(statuses or [names["exact"].info["status"]]) == {"optimal"}
    assert (tmp_path / f"{script.stem}.png").read_bytes().startswith(b"\x89PNG")


def test_the_settings_page_is_current():
    assert (ROOT / "docs" / "settings.md").read_text() == page()


def test_links():
    for path in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
            linked = path.parent / target if target else path
            assert linked.exists(), (path.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
                words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
                assert anchor in [heading.replace(" ", "-") for heading in words]
