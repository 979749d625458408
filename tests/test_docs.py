"""The manual's code runs, its links lead somewhere, and its reference is whole and current."""

import doctest
import inspect
import os
import re
import subprocess
import sys

import dimod
import pytest
from reference_pages import PAGES
from support import ROOT, needs_mpi

import biqbin
from biqbin._formats.names import FORMATS
from biqbin.sampler import BiqBinSampler

DOCS = ROOT / "docs"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)


def blocks(path, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", path.read_text())


def run_examples(text, names):
    test = doctest.DocTestParser().get_doctest(text, names, "the examples", None, 0)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.failed == 0 < outcome.attempted


def shell(command):
    """What the command prints, with its log."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(["bash", "-ec", command], text=True, timeout=300, check=False, **pipes)
    assert done.returncode == 0, (command, done.stdout)
    return done.stdout


@pytest.mark.parametrize("page", ["python", "models", "polynomials", "workflows"])
def test_the_python_of_a_guide(page):
    run_examples("".join(blocks(DOCS / f"{page}.md", "pycon")), {})


@needs_mpi
@pytest.mark.parametrize("page", ["running", "results", "proofs", "formats", "workflows"])
def test_the_commands_of_a_guide(page, tmp_path):
    """They get small files of the kinds that they name, and two ranks."""
    ring = "40 40\n" + "".join(f"{i} {i % 40 + 1} {i % 3 - 1 or 2}\n" for i in range(1, 41))
    (tmp_path / "samples").mkdir()
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    files = dict.fromkeys(["graph.txt", "couplings.txt", "samples/a.txt", "samples/b.txt"], ring)
    files["names.txt"] = "graph.txt\n"
    files["nug12.dat"] = "2\n0 1\n1 0\n0 3\n3 0\n"
    files["protein.cfn"] = (
        '{"problem": {"name": "p", "mustbe": "<9"}, "variables": {"a": 2}, '
        '"functions": {"f": {"scope": ["a"], "costs": [3, 1]}}}'
    )
    files["bqp100.txt"] = "3\n" + "2 2\n1 1 4\n1 2 -3\n" * 3
    files["model.qplib"] = "m\nQBN\nminimize\n2\n1\n2 1 -4\n1\n0\n0\n1e30\n0\n0\n0\n0\n0\n0\n"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for name in ("model.lp", "huge.qubo"):
        biqbin.Problem([[1, -3], [0, 1]]).save(name)
    shell("gzip < graph.txt > graph.gz")
    commands = "".join(blocks(DOCS / f"{page}.md", "sh"))
    assert "biqbin" in commands
    assert "error" not in shell(re.sub(r"mpirun -n \d+", "mpirun -n 2", commands))


@needs_mpi
def test_the_tutorial_word_for_word(tmp_path):
    page = DOCS / "tutorial.md"
    saved = r"(?ms)Save this as `(.*?)`.*?^```\w+\n(.*?)^```"
    for name, text in re.findall(saved, page.read_text()):
        (tmp_path / name).write_text(text)
    _, *steps = re.split(r"(?m)^\$ ", "".join(blocks(page, "console")))
    assert "verify" in steps[-1]
    for step in steps:
        command, _, shown = step.partition("\n")
        printed = shell(command)
        # A line of dots stands for any number of lines.
        wanted = shown.replace("\n...\n", "...\n").replace("...\n", "...")
        assert doctest.OutputChecker().check_output(wanted, printed, doctest.ELLIPSIS), printed
    run_examples("".join(blocks(page, "pycon")), {})


def test_the_python_of_the_readme(capsys):
    (code,) = blocks(ROOT / "README.md", "python")
    exec(code, {})
    assert capsys.readouterr().out == code.split("# ")[-1]


@pytest.mark.parametrize("picture", sorted((DOCS / "examples").glob("*.png")), ids=lambda p: p.stem)
def test_an_example_solves_its_task_and_draws_it(picture, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    (code,) = (code for code in blocks(DOCS / "examples.md", "python") if picture.name in code)
    exec(code, names := {})
    statuses = [value.status for value in names.values() if isinstance(value, biqbin.Result)]
    assert set(statuses or [names["exact"].info["status"]]) == {"optimal"}
    assert (tmp_path / picture.name).read_bytes().startswith(b"\x89PNG")


def public_callables():
    for own in (*(getattr(biqbin, name) for name in biqbin.__all__), BiqBinSampler):
        yield own
        for name in vars(own) if inspect.isclass(own) else ():
            if not name.startswith("_") and inspect.isfunction(getattr(own, name)):
                yield getattr(own, name)


@pytest.mark.parametrize("own", list(public_callables()), ids=lambda own: own.__qualname__)
def test_a_public_name_has_its_parameters_and_an_example_that_runs(own):
    text = inspect.getdoc(own)
    if inspect.isfunction(own) or own is biqbin.Problem:
        for name in inspect.signature(own).parameters.keys() - {"self"}:
            assert re.search(rf"(?m)^\**{name}\b", text), name
    run_examples(text, {"biqbin": biqbin, "dimod": dimod, "BiqBinSampler": BiqBinSampler})


def test_the_reference_has_every_name_and_format():
    listed = re.findall(r":: biqbin\.(\w+)", (DOCS / "api.md").read_text())
    assert sorted(listed) == sorted([*biqbin.__all__, "sampler"])
    first_cells = re.findall(r"(?m)^\| (.*?) \| \[", (DOCS / "formats.md").read_text())
    assert set(FORMATS) <= set(re.findall(r"`(\w+)`", " ".join(first_cells)))


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert (DOCS / name).read_text() == PAGES[name]()


def test_the_citation_has_the_version():
    assert f"\nversion: {biqbin.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_files_that_the_method_names_exist():
    paths = re.findall(r"`((?:_|csrc/)\S+)`", (DOCS / "method.md").read_text())
    assert len(paths) > 10
    for path in paths:
        assert (ROOT / path).exists() or (ROOT / "biqbin" / path).exists(), path


def test_links():
    """The site checks them too, but not as a host of plain files names its anchors."""
    for path in [*ROOT.glob("*.md"), *DOCS.glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
            linked = path.parent / target if target else path
            assert linked.exists(), (path.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
                words = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
                assert anchor in [heading.replace(" ", "-") for heading in words], path.name
