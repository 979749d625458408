"""Small files as users' tools save them, where that collection is at hand."""

import csv

import pytest
from support import ROOT

from biqbin._cli.main import main

CASES = ROOT.parent / "shared" / "cases" / "files"


def rows():
    if not CASES.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason="no collection of cases"))]
    with open(CASES / "ANSWERS.tsv") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file, delimiter="\t")]


@pytest.mark.parametrize("row", rows())
def test_the_optimum_or_a_question(row, capsys):
    status = main([str(CASES / row["file"]), *row["flags"].split()])
    out, log = capsys.readouterr()
    expected, *may_ask = row["expected"].split()
    if may_ask and status == 2:
        assert "pass --" in log
    else:
        assert f"imum value = {expected}\n" in out and "optimal" in out, log
