"""The observed values of a UAI network: their number, and then each variable with its value."""

from __future__ import annotations

import os
import re

from biqbin._errors import InputError
from biqbin._formats.graphical.words import Words, words_of
from biqbin._formats.text.source import Source, parse_number
from biqbin._problem.models.discrete import Discrete
from biqbin._problem.problem import Problem
from biqbin._stopping import polled


def evidence_beside(path: str) -> str | None:
    """The UAI competitions and toulbar2 keep a model's evidence under its name with `.evid`."""
    names = (path, re.sub(r"\.(gz|xz|bz2)$", "", path)) if path != "-" else ()
    return next((name + ".evid" for name in names if os.path.isfile(name + ".evid")), None)


def with_evidence(problem: Problem, path: str) -> Problem:
    """A copy that has this evidence in place of any other. The path "none" gives it none."""
    if not isinstance(model := problem._labelling, Discrete):
        raise InputError("--evidence is for a graphical model, such as a .uai file")
    result = Problem._like(problem)
    observed = {} if path == "none" else _read(Source.open(path), problem)
    result._labelling = model.observing(observed)
    if path != "none":
        note = f"{path}: observed {len(observed)} variable(s); --evidence none leaves that out"
        result._reading = result._reading._replace(notes=[*problem._reading.notes, note])
    return result


def _read(source: Source, problem: Problem) -> dict[int, int]:
    rows = enumerate(map(words_of, source.lines), 1)
    first = next((line for line, row in rows if row and parse_number(row[0]) is not None), 1)
    words = Words(source, first)
    # The format of 2010 begins with a number of samples, and so has an even number of words.
    if words.left and words.left % 2 == 0 and words.whole("the number of samples", 0, 10**18) != 1:
        raise words.error("expected one sample: a count, and so many variables with their values")
    observed: dict[int, int] = {}
    count = words.whole("the number of observed variables", 0, problem.size)
    for _ in polled(range(count), 1000):
        v = words.whole("a variable", 0, problem.size - 1)
        value = words.whole(f"the value of variable {v},", 0, problem._range(v)[1])
        if observed.setdefault(v, value) != value:
            raise words.error(f"variable {v} is observed with two values")
    words.require_end()
    return observed
