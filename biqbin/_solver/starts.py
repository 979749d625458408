"""The solution to start from, in whatever form it comes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from biqbin._errors import AnotherProblem, InputError
from biqbin._log import log
from biqbin._patterns import pattern
from biqbin._problem.encoding import encoded, other_encoding
from biqbin._problem.labels import is_pandas
from biqbin._problem.lowering import Lowered, lower
from biqbin._problem.problem import Problem
from biqbin._problem.statement import Encoding
from biqbin._solver.result import Result
from biqbin._store.files import read_bytes

_SEALED = pattern(rb"biqbin (\w+), format ")
_JSON = pattern(rb"[\xef\xbb\xbf\xfe\xff\s\0]*+\{")


def starts_of(
    start: Any, problem: Problem, encoding: Encoding, lowered: Lowered
) -> list[list[int]]:
    """A start that the user gives must be feasible. One in the problem's file is only a hint."""
    if start is not None:
        return _checked(start, problem, encoding, lowered)
    if problem._reading.start is not None:
        try:
            return _checked(problem._reading.start, problem, encoding, lowered)
        except InputError as error:
            log.info("the model's initial values are not used: %s", error)
    return []


def values_of(solution: Any, problem: Problem) -> list[Any]:
    """All that can be a start, as a list in the order of the variables."""
    if isinstance(solution, str | os.PathLike):
        encoding = encoded(problem)
        solution = _from_file(os.fspath(solution), problem, encoding, lower(encoding.problem))
    return _values(solution, problem)


def _checked(start: Any, problem: Problem, encoding: Encoding, lowered: Lowered) -> list[list[int]]:
    """The start in the encoding's bits, unless it lies beyond the ranges that hold the optimum."""
    where = f"{os.fspath(start)}: " if isinstance(start, str | os.PathLike) else ""
    if where:
        start = _from_file(os.fspath(start), problem, encoding, lowered)
    try:
        x = problem._solution(_values(start, problem))
        if not problem._are_feasible([x]):
            raise InputError("the start solution breaks a constraint")
    except InputError as error:
        raise InputError(f"{where}{error}") from None
    bits = encoding.encode(x)
    return [bits] if encoding.problem._are_feasible([bits]) else []


def _values(start: Any, problem: Problem) -> list[Any]:
    names = problem.names or range(problem.size)
    if isinstance(start, Result):
        if start.x is None:
            raise InputError("that run found no solution")
        given, own = list(map(str, start.names or ())), list(map(str, problem.names or ()))
        if given == own or len(set(given)) != len(start.x) or not set(given) <= set(own):
            return start.x
        named = dict(zip(given, start.x, strict=True))
        start = {name: named[str(name)] for name in names if str(name) in named}
    if is_pandas(start) and set(start.index) == set(names):
        start = dict(start)
    if isinstance(start, Mapping):
        if problem._original and not problem._original.auxiliaries:
            # The variables that reading has taken out follow from the others.
            names = [names[i] for i in problem._original.columns]
        for name in (name for name in names if name not in start):
            raise InputError(f"the start solution lacks the variable {name!r}")
        start = [start[name] for name in names]
    values = list(start)
    for i in range(len(values)) if problem._basis == "spin" else problem._spins:
        if i < len(values) and values[i] == -1:
            values[i] = 0
    return values


def _from_file(path: str, problem: Problem, encoding: Encoding, lowered: Lowered) -> Any:
    from biqbin._problem.earlier import earlier_reading

    head = read_bytes(path, 64) if os.path.isfile(path) else b""
    kind = found[1] if (found := _SEALED.match(head)) else b""
    if kind == b"checkpoint":
        try:
            return problem._shown(encoding.decode(_from_checkpoint(path, lowered)))
        except AnotherProblem:
            earlier = earlier_reading(problem)
            ways = encoded(problem), other_encoding(problem), earlier and encoded(earlier.problem)
            for encoding in filter(None, ways):
                with suppress(AnotherProblem):
                    bits = _from_checkpoint(path, lower(encoding.problem))
                    return problem._shown(encoding.decode(bits))
            raise
    if kind == b"proof" or (head.startswith(b"\x89HDF") and b"biqbin-proof" in read_bytes(path)):
        from biqbin._store.proofs import stored_solution

        bits, values = stored_solution(path)
        if values is not None:
            return values
        earlier = earlier_reading(problem)
        encoding = encoded(earlier.problem if earlier else problem)
        if len(bits) != encoding.problem._size or not set(bits) <= {0, 1}:
            raise InputError(f"{path}: this proof has no solution of this problem")
        is_feasible = encoding.problem._are_feasible([bits])
        return problem._shown(encoding.decode(bits)) if is_feasible else bits
    if kind or head.startswith(b"\x89HDF") or _JSON.match(head):
        return Result.load(path)
    from biqbin._formats.solutions import read_solution

    return read_solution(path, problem)


def _from_checkpoint(path: str, lowered: Lowered) -> list[int]:
    from biqbin._store.checkpoints import load_checkpoint

    state = load_checkpoint(path, lowered, None)[0]
    if any(core.x is None for core in state.cores):
        raise InputError(f"{path}: that run found no solution")
    return lowered.decode(state.lift([core.x or b"" for core in state.cores]))
