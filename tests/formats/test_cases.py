"""Small files as users' tools save them, where those collections are at hand."""

import csv
import re

import pytest
from support import ROOT

from biqbin._cli.main import main

CASES = ROOT.parent / "shared" / "cases"


def rows():
    if not CASES.is_dir():
        yield pytest.param(None, None, marks=pytest.mark.skip(reason="no collection of cases"))
    for table in (
        CASES / name / "ANSWERS.tsv" for name in ("files", "faults", "models", "exports")
    ):
        for row in (
            csv.DictReader(table.read_text().splitlines(), delimiter="\t") if table.exists() else ()
        ):
            yield pytest.param(table.with_name(row["file"]), row, id=row["file"])


@pytest.mark.parametrize(("path", "row"), list(rows()))
def test_the_optimum_or_a_question(path, row, capsys, monkeypatch):
    monkeypatch.chdir(path.parent)
    status = main([str(path), *row["flags"].split()])
    out, log = capsys.readouterr()
    expected, *may_ask = row["expected"].split()
    if expected == "ask":
        assert status == 2 and "cannot be solved" in log
    elif may_ask and status == 2:
        assert "pass --" in log or (path.suffix == ".opb" and "line 1: " in log)
    elif expected == "infeasible":
        assert "Status = infeasible" in out, log
    else:
        assert "Status = optimal" in out, log
        value = re.search("imum value = (.*)", out)[1]
        # A logarithm is given to nine places.
        assert value == expected or (path.suffix == ".uai" and f"{float(value):.9f}" == expected)
