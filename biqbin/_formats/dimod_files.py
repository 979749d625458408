"""dimod's .bqm and .cqm, and its JSON, after the layouts in its manual.

They are read here since dimod is an optional package, and trusts the sizes that a file states.
"""

from __future__ import annotations

import io
import json
import struct
from collections.abc import Hashable
from typing import Any

from biqbin._errors import InputError
from biqbin._formats.archive import members
from biqbin._formats.content import Content, Matrix, quadratic
from biqbin._formats.source import Source
from biqbin._problem.arrays import number
from biqbin._problem.bounds import Bounds
from biqbin._problem.dimod_models import mixed_expression, variable_kinds
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number
from biqbin._problem.problem import Problem

_CODES = {"float64": "d", "float32": "f", "int32": "i", "int64": "q"}
_VARTYPES = ("BINARY", "SPIN", "INTEGER", "REAL")


class _Reader(io.BytesIO):
    def header(self, magic: bytes, *majors: int) -> dict[str, Any]:
        found, major, _, size = self.records(f"{len(magic)}sBBI", 1)[0]
        if found != magic or major not in majors:
            raise InputError("this version of dimod's format is unknown; save it with dimod 0.12")
        return dict(json.loads(self.read(size)))

    def records(self, layout: str, count: int) -> list[Any]:
        size = struct.calcsize("<" + layout) * count
        if not 0 <= size <= len(self.getbuffer()) - self.tell():
            raise ValueError("a part is missing")
        return list(struct.iter_unpack("<" + layout, self.read(size)))

    def section(self, magic: bytes, length: str = "I") -> _Reader:
        found, size = self.records("4s" + length, 1)[0]
        if found != magic:
            raise ValueError(f"section {magic.decode()} is missing")
        return _Reader(self.read(size))


def read(source: Source) -> Content:
    try:
        return _constrained(source) if source.data.startswith(b"DIMODCQM") else _binary(source)
    except InputError as error:
        raise source.damaged(str(error).removeprefix(source.name + ": ")) from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise source.damaged(f"the dimod file is damaged or cut short ({error})") from None


def from_json(data: dict[str, Any]) -> Content:
    if data["type"] != "BinaryQuadraticModel" or data.get("use_bytes"):
        raise InputError("only a BinaryQuadraticModel without `use_bytes` can be read")
    lists = data["quadratic_head"], data["quadratic_tail"], data["quadratic_biases"]
    products = list(zip(*lists, strict=True))
    about = data["variable_type"], data["offset"], data["variable_labels"]
    return _model(data["linear_biases"], products, *about)


def _names(labels: Any, n: int) -> list[Hashable]:
    def frozen(label: Any) -> Hashable:
        return tuple(map(frozen, label)) if isinstance(label, list) else label

    names = list(map(frozen, labels or range(n)))
    if not len(names) == len(set(names)) == n:
        raise InputError("the labels must be distinct, and one for each variable")
    return names


def _model(
    linear: list[Any], products: list[Any], vartype: str, offset: Any, labels: Any
) -> Content:
    n, asked = len(linear), {"BINARY": "qubo", "SPIN": "ising"}[vartype]
    if not all(
        type(i) is type(j) is int and 0 <= min(i, j) < max(i, j) < n for i, j, _ in products
    ):
        raise InputError("an interaction names a variable that the model lacks")
    terms = [(i, i, bias) for i, bias in enumerate(linear)] + products
    first, second, values, *_ = Expression.of((i, j, number(v, "a bias")) for i, j, v in terms)
    matrix = Matrix(n, first, second, values, _names(labels, n))
    problem = quadratic(matrix, asked, number(offset, "the offset"))
    return Content(problem, f"a dimod model of {vartype} variables")


def _binary(source: Source) -> Content:
    file = _Reader(source.data)
    header = file.header(b"DIMODBQM", 1, 2)
    (n, m), bias = header["shape"], _CODES[header["dtype"]]
    ((offset,),) = file.records(bias, 1)
    linear = file.records(_CODES[header["ntype"]] + bias, n)
    arcs = file.records(_CODES[header["itype"]] + bias, 2 * m)
    starts = [start for start, _ in linear] + [2 * m]
    if starts != sorted(starts) or starts[0]:
        raise ValueError("the neighbourhoods overlap")
    both = {(u, v, w) for u in range(n) for v, w in arcs[starts[u] : starts[u + 1]]}
    if len(both) != 2 * m or any((v, u, w) not in both or u == v for u, v, w in both):
        raise ValueError("the two copies of an interaction differ")
    labels = header["variables"]
    if labels is True:
        labels = json.loads(file.section(b"VARS").read())
    products = sorted(arc for arc in both if arc[0] < arc[1])
    return _model([value for _, value in linear], products, header["vartype"], offset, labels)


def _constrained(source: Source) -> Content:
    file = _Reader(source.data)
    header = file.header(b"DIMODCQM", 2)
    parts, n = members(source, file.read()), header["num_variables"]
    kinds = _Reader(parts["varinfo"]).section(b"VTYP").records("bdd", n)
    names = _names(json.loads(parts.get("variable_labels.json", b"null")), n)
    spins, bounds = variable_kinds(names, [(_VARTYPES[k], low, high) for k, low, high in kinds])
    objective = _expression(parts["objective"], n, spins, bounds)
    problem = Problem._of(n, objective, "min", (), names, bounds)
    folders = [name.removesuffix("lhs") for name in parts if name.endswith("/lhs")]
    if len(folders) != header["num_constraints"]:
        raise ValueError("a constraint is missing")
    for folder in folders:
        label = json.loads(folder.removeprefix("constraints/").removesuffix("/"))
        relation = {b"==": "=", b"<=": "<=", b">=": ">="}[parts[folder + "sense"]]
        rhs = number(_Reader(parts[folder + "rhs"]).records("d", 1)[0][0], "a right-hand side")
        left = _expression(parts[folder + "lhs"], n, spins, bounds)
        weight, penalty = None, "linear"
        if folder + "weight" in parts:
            ((weight,),) = _Reader(parts[folder + "weight"]).records("d", 1)
            penalty = parts[folder + "penalty"].decode()
        problem._add(Constraint(left, relation, rhs, str(label)), weight, penalty)
    return Content(problem, "a constrained model of dimod")


def _expression(data: bytes, n: int, spins: set[int], bounds: Bounds) -> Expression:
    file = _Reader(data)
    header = file.header(b"DIMODEXPR", 2)
    (size, count), bias, index = header["shape"], _CODES[header["dtype"]], _CODES[header["itype"]]
    at = [i for (i,) in file.section(b"INDX").records(index, size)]
    if not all(0 <= i < n for i in at):
        raise ValueError("an index is out of range")

    def real(value: float) -> Number:
        return number(value, "a bias")

    offset = real(file.section(b"OFFS").records(bias, 1)[0][0])
    linear = [real(value) for (value,) in file.section(b"LINB").records(bias, size)]
    listed = file.section(b"QUAD", "Q").records(2 * index + bias, count)
    products: list[Term] = [(at[i], at[j], real(value)) for i, j, value in listed]
    return mixed_expression(zip(at, linear, strict=True), products, offset, spins, bounds)
