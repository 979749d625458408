"""Writes a model in each format that has rows, with bounds from tight to open."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from oracle.drawn import Drawn, Values, is_long, text
from oracle.models import MARGIN, Drawing, InDoubt, Model, Sum, total

Bounds = dict[str, tuple[Any, Any]]
Lines = Iterator[str]


def _signed(value: Fraction) -> str:
    return f"{'-' if value < 0 else '+'}{text(abs(value))}"


def _side(value: Any, infinity: str) -> str:
    return text(value) if abs(value) < math.inf else "-" * (value < 0) + infinity


def _named(model: Model, *kinds: str) -> str:
    return " ".join(name for name, v in model.variables.items() if v.kind in kinds)


def _lp(model: Model, bounds: Bounds) -> Lines:
    def written(terms: Sum) -> str:
        parts = {names: f"{_signed(a)} {' * '.join(names)}" for names, a in terms.items()}
        pairs = " ".join(part for names, part in parts.items() if len(names) == 2)
        others = " ".join(part for names, part in parts.items() if len(names) != 2)
        return f"{others} + [ {pairs} ]" if pairs else others

    yield from (f"{model.sense}imize", f" obj: {written(model.objective)}", "subject to")
    for k, row in enumerate(model.rows):
        when = "{} = {} -> ".format(*row.when) if row.when else ""
        yield f" r{k}: {when}{written(row.terms)} {row.relation} {text(row.rhs)}"
    yield "bounds"
    for name, (low, high) in bounds.items():
        yield f" {_side(low, 'inf')} <= {name} <= {_side(high, 'inf')}"
    yield from ("binaries", " " + _named(model, "binary"))
    yield from ("generals", " " + _named(model, "integer", "semi"))
    yield from ("semi-continuous", " " + _named(model, "semi")) if _named(model, "semi") else ()
    for k, (function, result, operands) in enumerate(model.logic):
        if function == "SOS1":
            members = " ".join(f"{name}:{i + 1}" for i, name in enumerate(operands))
            yield from ("sos", f" s{k}: S1:: {members}")
        else:
            yield "general constraints"
            yield f" g{k}: {result} = {function} ( {' , '.join(operands)} )"
    yield "end"


def _mps(model: Model, bounds: Bounds) -> Lines:
    rows = {f"r{k}": row for k, row in enumerate(model.rows)}
    sums = {"obj": model.objective} | {name: row.terms for name, row in rows.items()}
    yield from ("NAME drawn", "OBJSENSE", f" {model.sense.upper()}", "ROWS", " N obj")
    yield from (f" {'LGE'['<>='.index(row.relation[0])]} {name}" for name, row in rows.items())
    yield "COLUMNS"
    for name, variable in model.variables.items():
        yield f" M 'MARKER' '{'INTEND' if variable.kind == 'continuous' else 'INTORG'}'"
        yield from (f" {name} {row} {text(terms.get((name,), 0))}" for row, terms in sums.items())
    yield from ("RHS", f" RHS obj {text(-model.objective.get((), 0))}")
    yield from (f" RHS {name} {text(row.rhs)}" for name, row in rows.items())
    yield "BOUNDS"
    for name, (low, high) in bounds.items():
        yield f" MI B {name}" if low == -math.inf else f" LO B {name} {text(low)}"
        kind = "SC" if model.variables[name].kind == "semi" else "UP"
        yield f" {kind} B {name} {_side(high, '1e30')}"
    for name, terms in sums.items():
        pairs = {names: a for names, a in terms.items() if len(names) == 2}
        yield from ["QUADOBJ" if name == "obj" else f"QCMATRIX {name}"] if pairs else ()
        for (i, j), a in pairs.items():
            if name == "obj" or i == j:
                yield f" {i} {j} {text(2 * a if name == 'obj' and i == j else a)}"
            else:
                yield from (f" {i} {j} {text(a / 2)}", f" {j} {i} {text(a / 2)}")
    yield "INDICATORS"
    yield from (f" IF {name} {row.when[0]} {row.when[1]}" for name, row in rows.items() if row.when)
    for k, (function, result, operands) in enumerate(model.logic):
        if function == "SOS1":
            yield from ("SOS", f" S1 s{k}", *(f"  {v} {i + 1}" for i, v in enumerate(operands)))
        else:
            yield from ("GENCONS", f" {function} g{k}", *(f"  {v}" for v in (result, *operands)))
    yield "ENDATA"


def _opb(model: Model, _: Bounds) -> Lines:
    def written(terms: Sum) -> str:
        return " ".join(f"{_signed(a)} {' '.join(names)}" for names, a in terms.items())

    everything = written({(name,): Fraction(0) for name in model.variables})
    yield f"* #variable= {len(model.variables)} #constraint= {len(model.rows) + 1}"
    if model.objective:
        yield f"{model.sense}: {written(model.objective)} ;"
    else:
        yield f"soft: {model.limit or ''} ;"
    for row in model.rows:
        cost = f"[{row.cost}] " if row.cost else ""
        yield f"{cost}{written(row.terms)} {row.relation} {text(row.rhs)} ;"
    yield f"{everything} >= 0 ;"


def _entries(model: Model, terms: Sum, degree: int, factor: Any = 1, before: str = "") -> list[str]:
    """The places of each term's variables, from 1 and the larger first, and its coefficient."""
    place = {name: k + 1 for k, name in enumerate(model.variables)}
    own = ((sorted(map(place.__getitem__, names))[::-1], a) for names, a in terms.items())
    return [
        f"{before}{' '.join(map(str, at))} {text(factor * a)}" for at, a in own if len(at) == degree
    ]


def _qplib(model: Model, bounds: Bounds) -> Lines:
    def counted(lines: list[str]) -> list[str]:
        return [str(len(lines)), *lines]

    def vector(values: list[Any]) -> list[str]:
        return ["0", *counted([f"{i + 1} {_side(v, '1e30')}" for i, v in enumerate(values)])]

    rows, names = list(enumerate(model.rows, 1)), list(model.variables)
    yield from ("drawn", "QIQ", f"{model.sense}imize", str(len(names)), str(len(rows)))
    yield from counted(_entries(model, model.objective, 2, 2))
    yield from ("0", *counted(_entries(model, model.objective, 1)))
    yield text(model.objective.get((), 0))
    for degree in 2, 1:
        entries = (_entries(model, row.terms, degree, degree, f"{k} ") for k, row in rows)
        yield from counted([line for own in entries for line in own])
    yield "1e30"
    for other, infinity in ("<=", -math.inf), (">=", math.inf):
        yield from vector([infinity if row.relation == other else row.rhs for _, row in rows])
    for side in 0, 1:
        yield from vector([bounds.get(name, (0, 1))[side] for name in names])
    yield from ["0"] * 6
    yield from (*counted([f"{i + 1} {name}" for i, name in enumerate(names)]), "0")


def _bc(model: Model, _: Bounds) -> Lines:
    n, slacks = len(model.variables), [row for row in model.rows if row.relation != "="]
    yield f"{1 if model.sense == 'max' else -1} = {model.sense} problem"
    yield from (
        f"{len(model.rows)} = number of constraints",
        f"{1 + bool(slacks)} = number of blocks",
    )
    yield f"{n + 1}, -{len(slacks)}" if slacks else str(n + 1)
    yield " ".join(text(row.rhs) for row in model.rows)
    for k, terms in enumerate([model.objective, *(row.terms for row in model.rows)]):
        yield from _entries(model, terms, 2, Fraction(1, 2), f"{k} 1 ")
        yield from _entries(model, terms, 1, Fraction(1, 2), f"{k} 1 {n + 1} ")
        if k and (row := model.rows[k - 1]).relation != "=":
            at = slacks.index(row) + 1
            yield f"{k} 2 {at} {at} {1 if row.relation == '<=' else -1}"


def _bqp(model: Model, _: Bounds) -> Lines:
    yield from (f"{len(model.variables)} {len(model.rows)}", "A")
    for k, row in enumerate(model.rows, 1):
        yield from _entries(model, row.terms, 1, 1, f"{k} ")
    yield from ("b", *(f"{k} {text(row.rhs)}" for k, row in enumerate(model.rows, 1)))
    yield from ("F", *_entries(model, model.objective, 2, Fraction(1, 2)))
    yield from ("c", *_entries(model, model.objective, 1))


def _cqm(model: Model, bounds: Bounds) -> bytes:
    """dimod has no open ranges, so its widest stands in."""
    import dimod

    def quadratic(terms: Sum) -> Any:
        return [(*names, float(a)) for names, a in terms.items()]

    cqm, widest = dimod.CQM(), 2**53 - 1
    for name in model.variables:
        low, high = bounds.get(name, (0, 1))
        kind, sides = (
            "INTEGER" if name in bounds else "BINARY",
            (max(low, -widest), min(high, widest)),
        )
        cqm.add_variable(kind, name, lower_bound=sides[0], upper_bound=sides[1])
    cqm.set_objective(quadratic(model.objective))
    for k, row in enumerate(model.rows):
        relation = "==" if row.relation == "=" else row.relation
        cqm.add_constraint(quadratic(row.terms), relation, float(row.rhs), label=f"r{k}")
    with cqm.to_file() as file:
        return bytes(file.read())


def _as_text(write: Callable[[Model, Bounds], Lines]) -> Callable[[Model, Bounds], str]:
    return lambda model, bounds: "\n".join(write(model, bounds)) + "\n"


_GENERAL = "integers", "quadratic rows", "constant"
# For each file's ending, its writer and the features that it can hold.
FORMATS: dict[str, tuple[Callable[[Model, Bounds], str | bytes], tuple[str, ...]]] = {
    "lp": (_as_text(_lp), (*_GENERAL, "open", "continuous", "logic")),
    "mps": (_as_text(_mps), (*_GENERAL, "open", "continuous", "logic")),
    "pip": (_as_text(_lp), (*_GENERAL, "continuous", "polynomials")),
    "qplib": (_as_text(_qplib), (*_GENERAL, "open")),
    "cqm": (_cqm, (*_GENERAL, "minimum")),
    "opb": (_as_text(_opb), ("quadratic rows", "polynomials")),
    "wbo": (_as_text(_opb), ("quadratic rows", "polynomials", "soft", "minimum")),
    "bc": (_as_text(_bc), ("quadratic rows", "halves")),
    "bqp": (_as_text(_bqp), ("equalities", "minimum")),
}


def stated_bounds(model: Model, r: random.Random | None) -> Bounds:
    """Each side that is not active is moved out by up to 10^15, or is left open. Without a
    generator, they are all as tight as whole numbers allow."""
    bounds, points = {}, model.candidates()
    for name, variable in model.variables.items():
        ends = [variable.low, variable.high]
        for side, sign in enumerate((-1, 1)):
            if not variable.active[side]:
                ends[side] = sign * (math.floor(max(sign * x[name] for x in points)) + 1)
                ends[side] += sign * (r.choice((0, 10 ** r.randint(0, 15), math.inf)) if r else 0)
        if variable.kind != "binary":
            bounds[name] = ends[0], ends[1]
    return bounds


def draw_model(r: random.Random, ending: str) -> Drawn:
    while True:
        with suppress(InDoubt):
            model = Drawing(r, FORMATS[ending][1]).model
            candidates = model.candidates()
            points = [x for x in candidates if model.value(x) is not None]
            break
    # Long decimals may be taken for the fractions that they are near.
    numbers = [*model.objective.values(), *(v.low for v in model.variables.values())]
    is_blurred = any(map(is_long, map(Fraction, numbers))) or any(r.is_rounded for r in model.rows)
    sizes = {name: max(1, *(abs(x[name]) for x in candidates)) for name in model.variables}
    reach = 200 * sum(size for name, size in sizes.items() if not model.variables[name].function)
    sizes |= {name: reach for name, v in model.variables.items() if v.function}
    blur = is_blurred * MARGIN * total({k: abs(a) for k, a in model.objective.items()}, sizes)

    def value(shown: Values) -> Fraction | None:
        names = list(model.variables)
        given = {names[key] if type(key) is int else key: v for key, v in shown.items()}
        x = model.completed(given)
        assert given.keys() == set(names), f"the solution has the variables {list(given)}"
        for name, own in x.items():
            error = abs(own) * 1e-15 + is_blurred * MARGIN * reach
            if name in ("peak", "distance") and given[name] > own + error:
                x[name] = Fraction(repr(given[name]))  # Only a best solution has it at its least.
            assert abs(x[name] - Fraction(given[name])) <= error + 1e-15 * abs(x[name]), (
                f"{name} is {given[name]}, not {own}"
            )
        return model.value(x)

    content = FORMATS[ending][0](model, stated_bounds(model, r))
    return Drawn({f"model.{ending}": content}, model.sense, value, points, blur)
