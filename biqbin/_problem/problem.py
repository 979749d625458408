"""A problem in the user's own variables, names, sense and units."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from biqbin._errors import InputError
from biqbin._native.edges import places_where
from biqbin._native.integers import Integers
from biqbin._problem.arrays import Entries, matrix_entries, vector_entries
from biqbin._problem.bounds import bounds_of
from biqbin._problem.columns.coefficients import Coefficients
from biqbin._problem.expression import Constraint, Expression
from biqbin._problem.graph_objects import graph_of
from biqbin._problem.higher.terms import has_long_keys, named_monomials, polynomial
from biqbin._problem.labels import labels_of
from biqbin._problem.numbers import Number, exact, exact_sum, number
from biqbin._problem.products import Products, monomials_of
from biqbin._problem.statement import Statement

if TYPE_CHECKING:
    from biqbin._problem.original import Original

_RELATIONS = {"=": "=", "==": "=", "<=": "<=", ">=": ">="}


class Problem(Statement):
    """Minimise or maximise x'Qx + c'x + constant over binary variables, spins or integers.

    The static methods make ready models, such as cliques and assignments.

    Parameters
    ----------
    quadratic : array, SciPy sparse matrix, DataFrame or dict of pairs, optional
        Q, taken as given, whether it is symmetric or not.
    linear : vector or dict, optional
        The vector c.
    constant : float
        It is added to the objective.
    sense : {"min", "max"}
        Whether the objective is minimised or maximised.
    spin : bool
        The variables are -1 or +1. A solution's `x` then has 0 for -1.
    size : int, optional
        The number of variables, if the coefficients do not tell it.
    names : iterable, optional
        The variables' names. By default they are the keys or labels of the coefficients, unless
        those are indices.
    bounds : pair, list of pairs or dict of pairs, optional
        The variables are integers within these ranges. A side may be None or infinite, if the
        constraints or the objective imply one.

    Examples
    --------
    >>> problem = biqbin.Problem({("a", "b"): -3}, {"a": 1, "b": 1})
    >>> biqbin.solve(problem).values
    {'a': 1, 'b': 1}
    """

    def __init__(
        self,
        quadratic: Any = None,
        linear: Any = None,
        constant: float = 0,
        *,
        sense: str = "min",
        spin: bool = False,
        size: int | None = None,
        names: Iterable[Hashable] | None = None,
        bounds: Any = None,
    ) -> None:
        super().__init__(0, sense, labels_of(quadratic, linear) if names is None else names)
        if self._names is not None:
            if len(self._index or ()) != len(self._names) or size not in (None, len(self._names)):
                raise InputError("names must be distinct, and one for each variable")
            size = len(self._names)
        if spin and bounds is not None:
            raise InputError("spins take no bounds")
        self._basis = "spin" if spin else "binary" if bounds is None else "integer"
        self._objective, self._size = self._expression(quadratic, linear, constant, size)
        self._bounds = {} if bounds is None else bounds_of(bounds, self._size, self._index)

    def add_constraint(
        self,
        linear: Any,
        relation: str,
        rhs: float,
        *,
        quadratic: Any = None,
        name: str = "",
        weight: float | None = None,
        penalty: str = "linear",
        when: tuple[Hashable, int] | None = None,
    ) -> None:
        """Require x'Qx + a'x to be equal to, at most, or at least a number.

        Parameters
        ----------
        linear : vector, dict or None
            The vector a. For terms of any degree, give a dict from tuples of variables, as
            `Problem.polynomial` takes.
        relation : {"=", "<=", ">="}
            How the left side compares with the right.
        rhs : float
            The right-hand side.
        quadratic : matrix or dict of pairs, optional
            The matrix Q.
        name : str
            Conflicts and converted files show this name.
        weight : float, optional
            It makes the constraint soft: the objective gets worse by the weight times the
            violation.
        penalty : {"linear", "quadratic"}
            With "quadratic", a soft constraint pays for the square of its violation.
        when : (variable, value), optional
            The constraint holds only while that binary variable has that value.

        Examples
        --------
        >>> knapsack = biqbin.Problem(None, [5, 4, 3], sense="max")
        >>> knapsack.add_constraint([2, 3, 1], "<=", 3)
        >>> biqbin.solve(knapsack).x
        [1, 0, 1]
        """
        if relation not in _RELATIONS:
            raise InputError(f"the relation must be '=', '<=' or '>=', not {relation!r}")
        if has_long_keys(linear, self._index, -1) or has_long_keys(quadratic, self._index, 2):
            expression = self._polynomial(linear, quadratic)
        else:
            expression, _ = self._expression(quadratic, linear, 0, self._size)
        limit = number(rhs, "the right-hand side")
        constraint = Constraint(expression, _RELATIONS[relation], limit, name)
        if when is None:
            self._add(constraint, weight, penalty)
        elif weight not in (None, math.inf):
            raise InputError("a constraint with `when` cannot be soft")
        else:
            self._add_conditional(constraint, *self._condition(when))

    def evaluate(self, x: Any) -> Any:
        """The objective at a solution, with the penalties of soft constraints.

        Parameters
        ----------
        x
            A solution in any form that `start` of `solve` takes, in which a spin may be -1 or 0 for
            the same state. It may also be many samples: a matrix with one in each row, a DataFrame,
            a list, or a sample set of dimod.

        Returns
        -------
        number, or a number for each sample
            It is computed whether or not the solution is feasible.

        Examples
        --------
        >>> biqbin.Problem([[1, -3], [0, 1]]).evaluate([[1, 0], [1, 1]])
        [1, -1]
        """
        from biqbin._solver.samples import for_each

        return for_each(x, self, self._objective_at)

    def is_feasible(self, x: Any) -> Any:
        """Whether a solution, or each of many samples, keeps all hard constraints.

        Parameters
        ----------
        x
            A solution in any form that `start` of `solve` takes, in which a spin may be -1 or 0 for
            the same state. It may also be many samples: a matrix with one in each row, a DataFrame,
            a list, or a sample set of dimod.

        Examples
        --------
        >>> problem = biqbin.Problem(size=2)
        >>> problem.add_constraint([1, 1], "<=", 1)
        >>> problem.is_feasible([1, 1])
        False
        """
        from biqbin._solver.samples import for_each

        return for_each(x, self, self._holds_at)

    def fix(self, values: Mapping[Any, int]) -> Problem:
        """A new problem with the same variables, in which some have given values.

        Parameters
        ----------
        values : dict
            The value of each fixed variable, by its name or else by its index from 0.

        Examples
        --------
        >>> biqbin.solve(biqbin.Problem([[1, -3], [0, 1]]).fix({0: 0})).x
        [0, 0]
        """
        from biqbin._problem.fixing import fixed

        return Problem._like(fixed(self, values))

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the problem to a file, as `biqbin convert` does.

        Parameters
        ----------
        path : str or path
            The file to write.
        format : {"edgelist", "qubo", "json", "bc", "lp", "mps"}, optional
            By default the path's extension names it.

        Examples
        --------
        >>> biqbin.Problem([[1, -3], [0, 1]]).save("model.lp")
        >>> biqbin.read("model.lp").size
        2
        """
        from biqbin._solver.conversion import format_of, save

        save(self, os.fspath(path), format_of(os.fspath(path), format))

    @staticmethod
    def from_model(model: Any, sense: str | None = None) -> Problem:
        """The problem of a model of dimod or Qiskit.

        Parameters
        ----------
        model
            A quadratic model or a polynomial of dimod, or Qiskit's QuadraticProgram or
            SparsePauliOp. An operator must consist of I and Z. Its qubit k is spin k, which is the
            eigenvalue of Z.
        sense : {"min", "max"}, optional
            It overrides the model's own, so "max" asks for the worst energy.

        Examples
        --------
        >>> import dimod
        >>> model = dimod.BQM({"a": 1}, {("a", "b"): -2}, 0, "SPIN")
        >>> biqbin.solve(biqbin.Problem.from_model(model, "max")).objective
        3
        """
        from biqbin._formats.objects import problem_of

        problem = problem_of(model)
        problem.sense = sense or problem.sense
        return problem

    @staticmethod
    def maxcut(graph: Any) -> Problem:
        """The heaviest cut of a graph. A solution's `x` gives each vertex's side.

        Parameters
        ----------
        graph
            A graph of networkx, igraph or rustworkx, a list of (u, v) or (u, v, weight), or a
            weight matrix that is symmetric or triangular.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.maxcut(path)).objective
        3
        """
        from biqbin._problem.models.cuts import maxcut

        return Problem._like(maxcut(graph_of(graph)))

    @staticmethod
    def bisection(graph: Any) -> Problem:
        """The lightest cut into sides whose sizes differ by one at most.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.bisection(path)).objective
        1
        """
        from biqbin._problem.models.cuts import bisection

        return Problem._like(bisection(graph_of(graph)))

    @staticmethod
    def kcluster(graph: Any, k: int) -> Problem:
        """The k vertices with the most weight between them.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.
        k : int
            The number of vertices to choose.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.kcluster(path, 3)).objective
        2
        """
        from biqbin._problem.models.kcluster import kcluster

        return Problem._like(kcluster(graph_of(graph), k))

    @staticmethod
    def independent_set(graph: Any, weights: Any = None) -> Problem:
        """The heaviest set of vertices of which no two are neighbours.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.
        weights : sequence or dict, optional
            The vertices' weights. By default they are networkx's attribute `weight`, or else 1.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.independent_set(path, [1, 5, 1, 1])).x
        [0, 1, 0, 1]
        """
        from biqbin._problem.models.independent import independent_set, weighted

        return Problem._like(independent_set(weighted(graph_of(graph), weights)))

    @staticmethod
    def clique(graph: Any, weights: Any = None) -> Problem:
        """The heaviest set of vertices of which all are neighbours.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.
        weights : sequence or dict, optional
            The vertices' weights. By default they are networkx's attribute `weight`, or else 1.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.clique(path, [1, 5, 2, 1])).x
        [0, 1, 1, 0]
        """
        from biqbin._problem.models.independent import clique, weighted

        return Problem._like(clique(weighted(graph_of(graph), weights)))

    @staticmethod
    def vertex_cover(graph: Any, weights: Any = None) -> Problem:
        """The lightest set of vertices that holds an end of every edge.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.
        weights : sequence or dict, optional
            The vertices' weights. By default they are networkx's attribute `weight`, or else 1.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.vertex_cover(path, [1, 5, 1, 1])).x
        [1, 0, 1, 0]
        """
        from biqbin._problem.models.independent import vertex_cover, weighted

        return Problem._like(vertex_cover(weighted(graph_of(graph), weights)))

    @staticmethod
    def max2sat(clauses: Iterable[tuple[float | None, Sequence[int]]], size: int = 0) -> Problem:
        """The truth values that satisfy the most weight of clauses.

        Parameters
        ----------
        clauses : iterable of (weight, literals)
            A literal is i or -i, with variables counted from 1. A clause whose weight is None must
            hold.
        size : int
            The number of variables, if some are in no clause.

        Examples
        --------
        >>> biqbin.solve(biqbin.Problem.max2sat([(3, [1, -2]), (2, [2]), (4, [-1])])).objective
        7
        """
        from biqbin._problem.models.max2sat import max2sat

        checked = [(w if w is None else number(w, "a clause"), literals) for w, literals in clauses]
        return Problem._like(max2sat(checked, size))

    @staticmethod
    def partition(graph: Any, k: int) -> Problem:
        """At most k parts with the least weight inside them. `x` gives each vertex's part.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.
        k : int
            The greatest number of parts.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.partition(path, 2)).objective
        0
        """
        from biqbin._problem.models.partition import partition

        return Problem._like(partition(graph_of(graph), k))

    @staticmethod
    def clustering(distances: Any, near: float, far: float, k: int = 2) -> Problem:
        """At most k clusters of objects with given distances. `x` gives each object's cluster.

        Parameters
        ----------
        distances : symmetric matrix
            The distance d of each two objects.
        near : float
            Two objects that are parted pay near - d, if that is positive.
        far : float
            Two objects that are together pay d - far, if that is positive.
        k : int
            The greatest number of clusters.

        Examples
        --------
        >>> distances = [[0, 1, 9], [1, 0, 8], [9, 8, 0]]
        >>> biqbin.solve(biqbin.Problem.clustering(distances, near=2, far=5)).x
        [0, 0, 1]
        """
        from biqbin._problem.models.partition import clustering

        return Problem._like(
            clustering(graph_of(distances), number(near, "near"), number(far, "far"), k)
        )

    @staticmethod
    def colouring(graph: Any) -> Problem:
        """The fewest colours, such that neighbours differ. `x` gives each vertex's colour.

        Parameters
        ----------
        graph
            A graph in any form that `Problem.maxcut` takes.

        Examples
        --------
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> biqbin.solve(biqbin.Problem.colouring(path)).objective
        2
        """
        from biqbin._problem.models.colouring import colouring

        return Problem._like(colouring(graph_of(graph)))

    @staticmethod
    def discrete(unary: Any, pairwise: Any = None, sense: str = "min") -> Problem:
        """A model in which each variable takes one of several values, from 0. `x` has those.

        Parameters
        ----------
        unary : list or dict
            `unary[v]` lists the cost of each of v's values. A cost of inf forbids.
        pairwise : dict, optional
            `pairwise[u, v]` is a matrix of the costs of the pairs of their values.
        sense : {"min", "max"}
            Whether the objective is minimised or maximised.

        Examples
        --------
        >>> unary, pairwise = {"a": [1, 5], "b": [2, 4]}, {("a", "b"): [[9, 0], [0, 9]]}
        >>> biqbin.solve(biqbin.Problem.discrete(unary, pairwise)).values
        {'a': 0, 'b': 1}
        """
        from biqbin._problem.models.discrete import discrete

        return Problem._like(discrete(unary, {} if pairwise is None else pairwise, sense))

    @staticmethod
    def polynomial(terms: Any, sense: str = "min", spin: bool = False) -> Problem:
        """An objective with terms of any degree.

        Parameters
        ----------
        terms : dict
            The coefficient of each tuple of variables. The empty tuple has the constant.
        sense : {"min", "max"}
            Whether the objective is minimised or maximised.
        spin : bool
            The variables are -1 or +1. A solution's `x` then has 0 for -1.

        Examples
        --------
        >>> biqbin.solve(biqbin.Problem.polynomial({(0, 1, 2): -5, (0,): 2})).objective
        -3
        """
        return Problem._like(polynomial(terms, sense, spin))

    @staticmethod
    def qap(flow: Any, distance: Any) -> Problem:
        """The permutation p with the least sum of flow[i, j] * distance[p[i], p[j]]. `x` is p.

        Parameters
        ----------
        flow : square matrix
            The flow between each two items.
        distance : square matrix
            The distance between each two places.

        Examples
        --------
        >>> flow, distance = [[0, 9, 0], [9, 0, 1], [0, 1, 0]], [[0, 5, 1], [5, 0, 3], [1, 3, 0]]
        >>> biqbin.solve(biqbin.Problem.qap(flow, distance)).x
        [0, 2, 1]
        """
        from biqbin._problem.models.qap import qap

        return Problem._like(qap(flow, distance))

    def __repr__(self) -> str:
        count = len(self._constraints) + len(self._soft) + len(self._conflicts) // 2
        count += len(self._conditionals)
        return f"<Problem: {self.sense}, {self.size} variables, {count} constraints>"

    def _polynomial(self, linear: Any, quadratic: Any) -> Expression:
        """A constraint's left side, of which some part has terms of any degree."""
        if self._basis == "integer":
            raise InputError("terms of higher degree are for binary variables and spins")
        products, monomials = self._products or Products(self._size, self._basis), []
        for part, usual_length in ((linear, -1), (quadratic, 2)):
            if has_long_keys(part, self._index, usual_length):
                for key, value in part.items():
                    is_name = not isinstance(key, tuple | frozenset) or key in (self._index or ())
                    term = {(key,) if is_name else key: value}
                    monomials += named_monomials(term, self._index, self._size, "the constraint")
            elif part is not None:
                matrix, vector = (part, None) if usual_length == 2 else (None, part)
                monomials += monomials_of(
                    self._expression(matrix, vector, 0, self._size)[0], products
                )
        expression = products.expression(monomials)
        self._products = products if products.variables else None
        return expression

    def _condition(self, when: Any) -> tuple[int, int]:
        """The variable and its bit. A spin's value may be -1 or 0 for the same state."""
        values = (-1, 0, 1) if self._basis == "spin" else (0, 1)
        if not (isinstance(when, tuple | list) and len(when) == 2 and when[1] in values):
            raise InputError(f"when must be a variable and its value, 0 or 1, not {when!r}")
        _, (variable,), _, _ = vector_entries({when[0]: 1}, "when", self._index)
        if variable >= self._size:
            raise InputError(f"when names the variable {when[0]!r}, which the problem lacks")
        return variable, int(when[1] == 1)

    @cached_property
    def _index(self) -> dict[Hashable, int] | None:
        return None if self._names is None else {name: i for i, name in enumerate(self._names)}

    def _expression(
        self, quadratic: Any, linear: Any, constant: float, size: int | None
    ) -> tuple[Expression, int]:
        """The expression in this problem's basis, and the number of variables that it implies."""
        parts, offset = [], number(constant, "the constant")
        original = self._original
        index = {name: i for i, name in enumerate(original.names)} if original else self._index
        if quadratic is not None:
            parts.append(matrix_entries(quadratic, "the quadratic part", index))
        if linear is not None:
            parts.append(vector_entries(linear, "the linear part", index))
        parts = [self._in_columns(part, original) for part in parts] if original else parts
        sizes = {part.size for part in parts if part.size is not None}
        needed = max((part.needed_size() for part in parts), default=0)
        if size is None:
            size = max(sizes, default=needed)
        if sizes - {size} or needed > size:
            other = min(sizes - {size}, default=needed)
            raise InputError(f"there are {size} variables, but coefficients for {other}")
        if quadratic is not None and self._basis != "binary":
            parts[0], offset = self._with_squares(parts[0], offset)
        _, first, second, values = (
            parts[0] if parts else (0, Integers(), Integers(), Coefficients())
        )
        for part in parts[1:]:  # all columns are fresh copies, so they may grow
            first.extend(part.rows)
            second.extend(part.columns)
            values.extend(part.values)
        return Expression(first, second, values, offset, self._basis), size

    def _in_columns(self, part: Entries, original: Original) -> Entries:
        """Coefficients for a file's variables, as ones for those that were not taken out."""
        if part.size not in (None, self.size):
            return part
        place = {i: k for k, i in enumerate(original.columns)}
        for i in {*part.rows, *part.columns} - place.keys():
            cause = "is fixed or defined by a row, and so can be in no further constraint"
            raise InputError(f"the variable {original.names[i]!r} {cause}")
        rows, columns = (Integers(map(place.__getitem__, ends)) for ends in part[1:3])
        return Entries(self._size, rows, columns, part.values)

    def _with_squares(self, part: Entries, offset: Number) -> tuple[Entries, Number]:
        """Q's diagonal multiplies squares. A spin's is 1, and an integer's is a term."""
        if self._basis == "integer":
            return part._replace(columns=part.columns.complemented_where(part.rows)), offset
        diagonal = part.take(places_where(part.rows, part.columns, on=True))
        products = part.take(places_where(part.rows, part.columns, above=True, below=True))
        return products, exact(offset) + exact_sum(diagonal.values)
