"""dimod's .bqm, .cqm and .dqm, and its JSON, after the layouts in its manual.

They are read here since dimod is an optional package, and trusts the sizes that a file states.
"""

from __future__ import annotations

import io
import json
import struct
from collections.abc import Hashable
from typing import Any

from biqbin._errors import InputError
from biqbin._formats.content import Content, Matrix, quadratic
from biqbin._formats.objects.dimod_models import discrete_problem, mixed_expression, variable_kinds
from biqbin._formats.serialised.archive import members
from biqbin._formats.text.source import Source
from biqbin._problem.bounds import Bounds
from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import Number, number
from biqbin._problem.problem import Problem
from biqbin._records import NamedTuple
from biqbin._stopping import poll, polled

_CODES = {"float64": "d", "float32": "f", "int32": "i", "int64": "q"}
_VARTYPES = ("BINARY", "SPIN", "INTEGER", "REAL")


_Kind = tuple[str, float, float]  # a variable's vartype and its bounds


class _Model(NamedTuple):
    names: list[Hashable]
    kinds: list[_Kind]
    linear: list[float]
    products: list[tuple[int, int, float]]
    offset: float


class _Reader(io.BytesIO):
    def header(self, magic: bytes, *majors: int) -> dict[str, Any]:
        found, major, _, size = self.records(f"{len(magic)}sBBI", 1)[0]
        if found != magic or major not in majors:
            raise InputError(
                f"version {major} of dimod's format is unknown; save an LP file instead"
            )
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
        if source.data.startswith(b"DIMODDQM"):
            return _discrete(source)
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
    poll()
    if not all(
        type(i) is type(j) is int and 0 <= min(i, j) < max(i, j) < n
        for i, j, _ in polled(products, 5000)
    ):
        raise InputError("an interaction names a variable that the model lacks")
    terms = [(i, i, bias) for i, bias in enumerate(linear)] + products
    first, second, values, *_ = Expression.of(
        (i, j, number(v, "a bias")) for i, j, v in polled(terms, 2000)
    )
    matrix = Matrix(n, first, second, values, _names(labels, n))
    problem = quadratic(matrix, asked, number(offset, "the offset"))
    return Content(problem, f"a dimod model of {vartype} variables")


def _discrete(source: Source) -> Content:
    from biqbin._formats.serialised.numpy_files import array_of  # This loads NumPy.

    file = _Reader(source.data)
    header = file.header(b"DIMODDQM", 1)
    packed = members(source, file.section(b"BIAS").read())
    try:
        arrays = {
            name.removesuffix(".npy"): array_of(data).tolist() for name, data in packed.items()
        }
    except Exception as error:  # NumPy's header parser raises all kinds.
        raise ValueError(error) from None
    starts, linear = arrays["case_starts"], arrays["linear_biases"]
    labels = json.loads(file.section(b"VARS").read()) if header["variables"] else None
    products = (arrays[f"quadratic_{part}"] for part in ("row_indices", "col_indices", "biases"))
    names, offset = _names(labels, len(starts)), arrays.get("offset", 0)
    problem = discrete_problem(names, starts, linear, zip(*products, strict=True), offset)
    return Content(problem, "a discrete model of dimod")


def _binary(source: Source) -> Content:
    names, kinds, linear, products, offset = _bqm(source.data)
    return _model(linear, products, kinds[0][0] if kinds else "BINARY", offset, names)


def _bqm(data: bytes) -> _Model:
    file = _Reader(data)
    header = file.header(b"DIMODBQM", 1, 2)
    (n, m), bias = header["shape"], _CODES[header["dtype"]]
    ((offset,),) = file.records(bias, 1)
    linear = file.records(_CODES[header["ntype"]] + bias, n)
    arcs = file.records(_CODES[header["itype"]] + bias, 2 * m)
    starts = [start for start, _ in linear] + [2 * m]
    if starts != sorted(starts) or starts[0]:
        raise ValueError("the neighbourhoods overlap")
    both = {(u, v, w) for u in polled(range(n)) for v, w in arcs[starts[u] : starts[u + 1]]}
    if len(both) != 2 * m or any(
        (v, u, w) not in both or u == v for u, v, w in polled(both, 10_000)
    ):
        raise ValueError("the two copies of an interaction differ")
    labels = header["variables"]
    if labels is True:
        labels = json.loads(file.section(b"VARS").read())
    products = sorted(arc for arc in both if arc[0] < arc[1])
    kind = header["vartype"], {"BINARY": 0, "SPIN": -1}[header["vartype"]], 1
    return _Model(_names(labels, n), [kind] * n, [value for _, value in linear], products, offset)


def _constrained(source: Source) -> Content:
    file = _Reader(source.data)
    header = file.header(b"DIMODCQM", 1, 2)
    parts, n = members(source, file.read()), header["num_variables"]
    folders = [name.removesuffix("lhs") for name in parts if name.endswith("/lhs")]
    if len(folders) != header["num_constraints"]:
        raise ValueError("a constraint is missing")
    stored = [parts["objective"], *(parts[folder + "lhs"] for folder in folders)]
    if "varinfo" in parts:
        kinds = _Reader(parts["varinfo"]).section(b"VTYP").records("bdd", n)
        names = _names(json.loads(parts.get("variable_labels.json", b"null")), n)
        spins, bounds = variable_kinds(names, [(_VARTYPES[k], a, b) for k, a, b in kinds])
        objective, *sides = (_expression(data, n, spins, bounds) for data in polled(stored))
    else:
        names, spins, bounds, (objective, *sides) = _models_of_version_1(stored)
    if len(names) != n:
        raise ValueError("a variable is missing")
    problem = Problem._of(n, objective, "min", (), names, bounds)
    problem._spins = sorted(spins)
    for folder, left in zip(polled(folders), sides, strict=True):
        label = json.loads(folder.removeprefix("constraints/").removesuffix("/"))
        relation = {b"==": "=", b"<=": "<=", b">=": ">="}[parts[folder + "sense"]]
        rhs = number(_Reader(parts[folder + "rhs"]).records("d", 1)[0][0], "a right-hand side")
        weight, penalty = None, "linear"
        if folder + "weight" in parts:
            ((weight,),) = _Reader(parts[folder + "weight"]).records("d", 1)
            penalty = parts[folder + "penalty"].decode()
        problem._add(Constraint(left, relation, rhs, str(label)), weight, penalty)
    return Content(problem, "a constrained model of dimod")


def _models_of_version_1(
    stored: list[bytes],
) -> tuple[list[Hashable], set[int], Bounds, list[Expression]]:
    """Up to dimod 0.12.3, each part of a .cqm is a whole model with labels of its own."""
    models = [(_bqm if data.startswith(b"DIMODBQM") else _qm)(data) for data in polled(stored)]
    kinds: dict[Hashable, _Kind] = {}
    for model in models:
        for name, kind in zip(model.names, model.kinds, strict=True):
            if kinds.setdefault(name, kind) != kind:
                raise ValueError("a variable has two types or two ranges")
    names, index = list(kinds), {name: i for i, name in enumerate(kinds)}
    spins, bounds = variable_kinds(names, list(kinds.values()))

    def expression(model: _Model) -> Expression:
        at = [index[name] for name in model.names]
        linear = ((i, number(bias, "a bias")) for i, bias in zip(at, model.linear, strict=True))
        products = ((at[i], at[j], number(bias, "a bias")) for i, j, bias in model.products)
        return mixed_expression(linear, products, number(model.offset, "a bias"), spins, bounds)

    return names, spins, bounds, list(map(expression, polled(models)))


def _qm(data: bytes) -> _Model:
    """A QuadraticModel. Each variable lists its products with itself and with earlier ones."""
    file = _Reader(data)
    header = file.header(b"DIMODQM", 1)
    (n, count), bias, index = header["shape"], _CODES[header["dtype"]], _CODES[header["itype"]]
    listed = file.section(b"VTYP").records("b" + 2 * bias, n)
    kinds = [(_VARTYPES[kind], low, high) for kind, low, high in listed]
    ((offset,),) = file.section(b"OFFS").records(bias, 1)
    linear = [value for (value,) in file.section(b"LINB").records(bias, n)]
    products = []
    for i in polled(range(n)):
        neighbours = file.section(b"NEIG")
        ((size,),) = neighbours.records("q", 1)
        products += [(i, j, value) for j, value in neighbours.records(index + bias, size)]
    if len(products) != count or not all(0 <= j <= i for i, j, _ in products):
        raise ValueError("an interaction is missing, or names a variable that the model lacks")
    labels = json.loads(file.section(b"VARS").read()) if header["variables"] else None
    return _Model(_names(labels, n), kinds, linear, products, offset)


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
    products: list[Term] = [(at[i], at[j], real(value)) for i, j, value in polled(listed, 2000)]
    return mixed_expression(zip(at, linear, strict=True), products, offset, spins, bounds)
