"""Presolve on its own, for callers who solve the rest by other means."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property

from biqbin._problem.expression import Constraint, Expression, Term
from biqbin._problem.numbers import plain
from biqbin._problem.problem import Problem


class Presolved:
    """What `presolve` returns.

    Some optimal solution agrees with all of `fixed` and `joined` at once. Variables go by their
    names, or else by their indices. Both are empty for a problem with integers or labels.

    Attributes
    ----------
    problem : Problem
        The rest, in binary variables. It has the same sense, units and optimum.
    bound : number
        The roof dual bound on that optimum.
    removed : dict
        How many variables each rule has removed.

    Examples
    --------
    >>> presolved = biqbin.presolve(biqbin.Problem({("a", "b"): 1}, {"a": -3, "b": 2}))
    >>> presolved.fixed
    {'a': 1, 'b': 0}
    """

    def __init__(self, original: Problem) -> None:
        from biqbin._native.runtime import Interrupt
        from biqbin._presolve.reduce import reduce
        from biqbin._problem.encoding import encoded
        from biqbin._problem.lowering import lower, raise_edges

        self._original, self._encoding = original, encoded(original)
        lowered = self._lowered = lower(self._encoding.problem)
        lowered.require_same_values("presolve on its own")
        interrupt = Interrupt()
        reduction = self._reduction = reduce(lowered.form, interrupt)
        interrupt()  # raises a Ctrl-C that cut it short
        terms: list[Term] = []
        constraints, conflicts, size = [], [], 0
        for form in (core.form for core in reduction.cores):
            terms += raise_edges(form.edges, lowered.unit, size)
            for row in form.rows:
                left = Expression.of(raise_edges(row.edges, Fraction(1), size))
                constraints.append(Constraint(left, "=" if row.equal else ">=", -row.constant, ""))
            conflicts += [literal + 2 * (size - 1) for literal in form.conflicts]
            size += form.n - 1
        objective = Expression.of(terms, lowered.to_user(reduction.offset))
        self.problem = Problem._of(size, objective, original.sense, constraints)
        self.problem._conflicts = conflicts
        sign = 1 if original.sense == "max" else -1
        self.bound = plain(lowered.to_user(reduction.bound) + sign * lowered.error, sign * math.inf)
        self.removed = dict(reduction.removed)

    @cached_property
    def fixed(self) -> dict[Hashable, int]:
        """The value, 0 or 1, of each variable that presolve has decided."""
        return {name: literal for name, literal in self._literals.items() if literal < 2}

    @cached_property
    def joined(self) -> list[tuple[Hashable, Hashable, bool]]:
        """Triples of two variables that presolve has tied, and whether they are opposite."""
        first: dict[int, tuple[Hashable, int]] = {}
        triples = []
        for name, literal in self._literals.items():
            if literal >> 1 in first:
                other, its_literal = first[literal >> 1]
                triples.append((other, name, literal != its_literal))
            elif literal >= 2:
                first[literal >> 1] = name, literal
        return triples

    @cached_property
    def _literals(self) -> dict[Hashable, int]:
        from biqbin._presolve.persistencies import literals_of

        original = self._original
        if not original._is_plain or original._labelling:
            return {}
        literals = literals_of(self._reduction)[self._lowered.shift :]
        return dict(zip(original._names or range(original._size), literals, strict=False))

    def restore(self, x: Iterable[int]) -> list[int]:
        """The original problem's solution, of the same value, for one of the rest.

        Parameters
        ----------
        x : sequence
            A solution of `problem`.

        Examples
        --------
        >>> presolved = biqbin.presolve(biqbin.Problem({("a", "b"): 1}, {"a": -3, "b": 2}))
        >>> presolved.restore(biqbin.solve(presolved.problem).x)
        [1, 0]
        """
        bits = iter(self.problem._solution(x))
        sizes = (core.form.n - 1 for core in self._reduction.cores)
        solutions = [bytes([0, *(next(bits) for _ in range(size))]) for size in sizes]
        whole = self._lowered.decode(self._reduction.lift(solutions))
        return self._original._shown(self._encoding.decode(whole))


def presolve(problem: Problem) -> Presolved:
    """Reduce a problem without solving what is left.

    Parameters
    ----------
    problem : Problem
        It is not changed.

    Examples
    --------
    >>> presolved = biqbin.presolve(biqbin.Problem({("a", "b"): 1}, {"a": -3, "b": 2}))
    >>> presolved.problem.size, presolved.bound
    (0, -3)
    """
    return Presolved(problem)
