"""The bqpjson format of Los Alamos: minimise scale * (offset + linear terms + quadratic terms)."""

from __future__ import annotations

from typing import Any

from biqbin._errors import InputError
from biqbin._formats.content import Content, Matrix, quadratic, rescaled
from biqbin._problem.expression import Expression, Term
from biqbin._problem.numbers import number
from biqbin._stopping import polled


def from_json(data: dict[str, Any]) -> Content:
    domain, names = data["variable_domain"], data["variable_ids"]
    if domain not in ("boolean", "spin"):
        raise InputError(f"it must be boolean or spin, and not {domain!r}")
    index = {name: i for i, name in enumerate(names)}
    if len(index) != len(names):
        raise InputError("`variable_ids` lists a variable twice")

    def term(entry: dict[str, Any], first: str, second: str) -> Term:
        for key in (first, second):
            if entry[key] not in index:
                raise InputError(f"a term names {entry[key]!r}, which is not in `variable_ids`")
        if first != second and entry[first] == entry[second]:
            raise InputError(f"a quadratic term names {entry[first]!r} twice")
        return index[entry[first]], index[entry[second]], number(entry["coeff"], "a term")

    terms = [term(entry, "id", "id") for entry in polled(data["linear_terms"], 2000)]
    terms += [term(entry, "id_tail", "id_head") for entry in polled(data["quadratic_terms"], 2000)]
    unscaled = Expression.of(terms, number(data.get("offset", 0), "`offset`"))
    first, second, values, constant, _ = rescaled(
        unscaled, number(data.get("scale", 1), "`scale`"), 0
    )
    matrix = Matrix(len(names), first, second, values, names)
    problem = quadratic(matrix, "ising" if domain == "spin" else "qubo", constant)
    return Content(problem, f"a bqpjson file of {domain} variables, with its scale and offset")
