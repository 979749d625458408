"""The steps that bound a node. docs/proof_format.md derives each of them.

A step must show that no cut of the node's edges reaches the target. A step that takes joins
may instead show that all cuts that reach it keep the `fixed` joins, which its one child adds.

All steps assume what `Body` ensures: naturals are not negative and are below the limit that is
asked for, reals are finite, and joins name vertices of the core. Sums of weights are exact, since
`Core.arrays` takes Python's integers wherever int64 could overflow.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from biqbin._checker.cuts import in_variables, polynomial
from biqbin._checker.functions import Edges
from biqbin._checker.nodes import TOO_HIGH, Core, Node, added
from biqbin._checker.steps import Body, require

ROUNDOFF = 2.0**-53
# A matrix of more vertices would take the checker gigabytes.
MOST_SPINS = 10_000
# The checker enumerates a node of at most this many vertices.
MOST_ENUMERATED = 16
# An elimination's table may depend on at most this many vertices, which takes 1 GB.
WIDEST_TABLE = 27
NOT_FIXED = "a join does not follow from its certificate"


def trivial(node: Node, target: int, _: Body) -> None:
    """No cut is worth more than all positive weights."""
    require(int(node.w[node.w > 0].sum()) < target, TOO_HIGH)


def enumerated(node: Node, target: int, _: Body) -> None:
    """Try all cuts that have the node's first vertex on side 0."""
    require(node.n <= MOST_ENUMERATED, "a leaf is too large to enumerate")
    sides = np.arange(0, 2**node.n, 2)[:, None] >> np.arange(node.n) & 1
    node.require_unwanted(sides.astype(bool), target)


def eliminated(node: Node, target: int, body: Body) -> None:
    """Dynamic programming along an order, which must list each vertex of the node once.

    A table holds the best value of the vertices so far, for all sides of the later ones that they
    touch. Its integers are wide enough for twice all weights. The last vertex stays on side 0.
    """
    order = body.naturals(node.n)
    require(sorted(order.tolist()) == list(range(node.n)), "an order lacks a vertex")
    place, later = np.argsort(order), defaultdict(list)
    for a, b, w in zip(
        place[node.a].tolist(), place[node.b].tolist(), node.w.tolist(), strict=True
    ):
        later[min(a, b)].append((max(a, b), w))
    kind = np.min_scalar_type(-2 * int(abs(node.w).sum()) - 1)
    table, frontier = np.zeros(1, kind), list[int]()
    for v in range(node.n - 1):
        wider = sorted({v, *frontier, *(u for u, _ in later[v])} - {node.n - 1})
        require(len(wider) <= WIDEST_TABLE, "a leaf is too wide to eliminate")
        table = table.reshape([*(1 + (u in frontier) for u in wider), 1])
        frontier, on_zero = wider[1:], np.zeros([1] * len(wider), kind)
        for u, w in later[v]:
            if u < node.n - 1:
                on_zero = on_zero + np.array([0, w], kind).reshape(
                    [*(1 + (k == u) for k in frontier), 1]
                )
        on_one = np.array([sum(w for _, w in later[v])], kind) - on_zero
        table = np.maximum(table[0] + on_zero, table[-1] + on_one)
    require(int(table.max()) < target, TOO_HIGH)


def cycles(node: Node, target: int, body: Body, fixed: Any) -> None:
    """Along a closed walk, terms [cut] and an odd number of terms [not cut] sum to at least 1.

    That holds for any walk among the node's vertices, whether or not it follows edges. The
    multipliers must not be negative, and are rounded down, so that all sums are in integers.
    """
    (shift,), gamma = body.naturals(200).tolist(), body.reals()
    sizes, walks = body.naturals(2**31), body.naturals(2 * node.n)
    require(len(sizes) == len(gamma) and sizes.sum() == len(walks) and sizes.all(), "a walk is cut")
    require((gamma >= 0).all(), "a multiplier is negative")
    begins = np.cumsum(sizes) - sizes
    following = np.arange(1, len(walks) + 1)
    following[begins + sizes - 1] = begins
    negated = np.add.reduceat(walks & 1, begins) if len(sizes) else sizes
    require((negated & 1).all(), "a walk has an even number of negated terms")
    narrow = int(abs(node.w).sum()) * 2**shift + 2 * (gamma @ sizes) < 2**62
    whole = gamma.astype(np.int64) if narrow else np.array(list(map(int, gamma)), object)
    terms = [node.w.astype(whole.dtype) * 2**shift, np.repeat(whole, sizes) * (1 - 2 * (walks & 1))]
    ends = np.append(node.a, walks >> 1), np.append(node.b, walks[following] >> 1)
    pairs, reduced = added(node.n, *ends, np.concatenate(terms))
    gap = int(reduced[reduced > 0].sum()) + int((whole * (negated - 1)).sum()) - (target << shift)
    require(gap < 0 or len(fixed), TOO_HIGH)
    if gap >= 0:  # a cut that goes against a reduced weight loses its magnitude
        p, q = node.labels[fixed[0::2]], node.labels[fixed[1::2] >> 1] ^ (fixed[1::2] & 1)
        keys = np.minimum(p >> 1, q >> 1) * node.n + np.maximum(p >> 1, q >> 1)
        require(np.isin(keys, pairs).all(), NOT_FIXED)
        losses = reduced[np.searchsorted(pairs, keys)] * (2 * ((p ^ q) & 1) - 1)
        require(int(losses.min()) > gap, NOT_FIXED)


def linear(node: Node, target: int, body: Body, fixed: Any) -> None:
    """Add multiples of polynomials that no solution makes negative to the objective, and give
    each monomial its best value.

    The polynomials are built here from their origins, so a proof cannot bring its own. A multiplier
    may be negative only on a polynomial that is 0. Joins with vertex 0 fix variables, and all other
    joins are left out, which only relaxes the node.
    """
    core, (with_objective, *sizes) = node.core, body.naturals().tolist()
    items, multipliers = body.naturals().tolist(), body.reals()
    require(len(sizes) == len(multipliers), "each origin needs a multiplier")
    monomials, at, coefficients, owners, is_zero = _polynomials(core, tuple(sizes), tuple(items))
    require(((multipliers >= 0) | is_zero[1:]).all(), "a multiplier is negative")
    terms = coefficients * np.append(float(with_objective > 0), multipliers)[owners]
    reduced = np.bincount(at, terms)
    value = np.where(node.labels >> 1 == node.labels[0] >> 1, node.labels ^ node.labels[0], 2)
    value[0] = 1  # in a monomial, vertex 0 stands for the factor 1
    factors = value[monomials // core.n] * value[monomials % core.n]
    total = np.where(factors > 1, np.maximum(reduced, 0), reduced * factors).sum()
    total += 2 * ROUNDOFF * (len(is_zero) + len(monomials) + 2) * abs(terms).sum() + 1e-300
    require(math.isfinite(total), "a number overflows")
    gap = Fraction(total) - (node.offset + target if with_objective else 0)
    require(gap < 0 or len(fixed), TOO_HIGH)
    if gap >= 0:  # a solution that goes against a variable's cost loses its magnitude
        a, v, side = fixed[0::2], fixed[1::2] >> 1, fixed[1::2] & 1
        costs = np.zeros(core.n)
        costs[monomials[monomials < core.n]] = reduced[monomials < core.n]
        is_new = node.labels[a] != node.labels[v] ^ side
        are_free = ((a == 0) & (v > 0) & (value[v] == 2))[is_new].all()
        least = (costs[v] * (2 * side - 1))[is_new].min(initial=math.inf)
        require(are_free and float(least) > gap, NOT_FIXED)


@lru_cache(maxsize=16)  # The next steps of a tree often have the same origins.
def _polynomials(core: Core, sizes: tuple[int, ...], items: tuple[int, ...]) -> tuple[Any, ...]:
    """The monomials of the objective and the origins; for each term its monomial's place, its
    coefficient and its polynomial's number; and for each polynomial whether it is 0."""
    require(all(sizes) and sum(sizes) == len(items), "an origin is cut short")
    origins = (items[end - size : end] for end, size in zip(accumulate(sizes), sizes, strict=True))
    parts = [_polynomial(core, origin) for origin in ((), *origins)]
    keys, coefficients, is_zero = zip(*parts, strict=True)
    monomials, at = np.unique(np.concatenate(keys), return_inverse=True)
    owners = np.repeat(np.arange(len(keys)), list(map(len, keys)))
    return monomials, at, np.concatenate(coefficients), owners, np.array(is_zero)


@lru_cache(maxsize=100_000)
def _polynomial(core: Core, origin: tuple[int, ...]) -> tuple[Any, Any, bool]:
    """Its monomials i n + j for x_i x_j with i < j, their coefficients, and whether it is 0."""
    terms, is_zero = polynomial(core, origin) if origin else (in_variables(core.edges), False)
    keys = np.array([i * core.n + j for i, j in terms], np.int64)
    return keys, np.array(list(map(float, terms.values()))), is_zero


def semidefinite(node: Node, target: int, body: Body, fixed: Any) -> None:
    """For all spins s, s'Cs <= s'Ms + k <= sum(y) + k, where Diag(y) - M must be semidefinite.

    A cut must name 3, 5 or 7 different vertices of the node. Multipliers must not be negative,
    except on equalities, and y needs an entry for each vertex. A number that overflows makes the
    factor or the total infinite, and is rejected there. The margin covers all rounding.
    """
    n = node.n
    require(n <= MOST_SPINS, f"a matrix on more than {MOST_SPINS} spins cannot be checked")
    lagrangian = _Lagrangian(node)
    (unit,) = body.reals()
    for size in (3, 5, 7):
        literals = _cut_literals(body, size, n)
        require(unit >= 0, "a multiplier is negative")
        lagrangian.add_cuts(literals, unit * body.naturals())
    y = body.reals()
    require(len(y) == n, "a step lacks a vertex")
    for number, multiplier in zip(body.naturals().tolist(), body.reals().tolist(), strict=True):
        edges, constant, equal, _ = node.row(number)
        lagrangian.add_row(edges, constant, equal, multiplier)
    (delta,), sides = body.reals(), body.naturals(2)
    if delta:
        require(delta > 0 and len(sides) == n, "a multiplier is negative")
        node.require_unwanted(sides[None].astype(bool), target)
        lagrangian.exclude(1.0 - 2 * sides, delta)
        y = y - delta  # The diagonal of that square is not a part of M.
    total, factor = lagrangian.bound(y)
    gap = Fraction(int(node.w.sum()), 2) + Fraction(total) - target
    require(gap < 0 or len(fixed), TOO_HIGH)
    if gap >= 0:
        p, q = node.labels[fixed[0::2]], node.labels[fixed[1::2] >> 1] ^ (fixed[1::2] & 1)
        require((_least_losses(factor, p, q) > float(gap) * (1 + 1e-9)).all(), NOT_FIXED)


def _least_losses(factor: Any, p: Any, q: Any) -> Any:
    """Spins s fall short of the bound by |L's|^2, where L is the factor. If they break the join of
    the literals p and q, then u's is 2 or -2 for the difference u of those. And for any w, u's is
    at most |w| |L's| plus the magnitudes in u - Lw."""
    n, places = len(factor), np.arange(len(p))
    differences = np.zeros((n, len(p)))
    differences[p >> 1, places] = 1 - 2 * (p & 1)
    differences[q >> 1, places] -= 1 - 2 * (q & 1)
    w = np.linalg.solve(factor, differences)
    errors = abs(differences - factor @ w) + 2 * (n + 2) * ROUNDOFF * (abs(factor) @ abs(w) + 2)
    return np.maximum(2 - errors.sum(0), 0) ** 2 / (w * w).sum(0)


def _cut_literals(body: Body, size: int, n: int) -> Any:
    """A column for each cut, with an entry 2v or 2v + 1 for each of its vertices, ascending."""
    keys = np.cumsum(body.naturals(2 * n * n))
    literals = [keys // (2 * n) * 2, keys % (2 * n)]
    for gap in body.naturals(2 * n).reshape(len(keys), size - 2).T:
        literals.append((literals[-1] | 1) + 1 + gap)
    is_ascending = (literals[1] > literals[0] + 1).all() and (literals[-1] < 2 * n).all()
    require(is_ascending, "a cut names a vertex twice, or one that its leaf lacks")
    return np.array(literals)


class _Lagrangian:
    """The function s'Ms + k, which is nowhere below the objective on the node's solutions."""

    def __init__(self, node: Node) -> None:
        self._n = node.n
        # M is the sum of these entries above the diagonal, their mirror images, and the squares.
        self._places = [node.a * node.n + node.b]
        self._entries = [node.w.astype(float) / -4]
        self._squares: list[tuple[Any, Any]] = []  # Each is a factor and a vector.
        self._k = 0.0
        # The margin needs the sum of the magnitudes of all terms, and the number of cuts and rows.
        self._mass = 2 * abs(self._entries[0]).sum()
        self._count = 0

    def add_cuts(self, literals: Any, gamma: Any) -> None:
        """(b's)^2 >= 1 holds for each b with an odd number of entries +-1."""
        size, count = literals.shape
        require(len(gamma) == count, "each cut needs a multiplier")
        vertices = literals >> 1
        signs = 1.0 - 2 * (literals & 1)
        for a in range(size - 1):
            self._places.append((vertices[a] * self._n + vertices[a + 1 :]).ravel())
            self._entries.append((signs[a] * gamma * signs[a + 1 :]).ravel())
        self._k += gamma.sum() * (size - 1)
        self._mass += gamma.sum() * size**2
        self._count += count

    def add_row(self, edges: Edges, constant: int, equal: bool, multiplier: float) -> None:
        """A linear equality is v's = 0, so any multiple of its square may be added."""
        weights = np.array(list(edges.values()), float)
        mean = constant + sum(edges.values()) / Fraction(2)
        self._count += 1
        if equal and edges and not any(a for a, _ in edges):
            vector = np.zeros(self._n)
            vector[0] = 2 * mean
            vector[[b for _, b in edges]] = -weights
            self._squares.append((-multiplier / (vector @ vector), vector))
            return
        require(multiplier >= 0 or equal, "a multiplier is negative")
        self._places.append(np.array([a * self._n + b for a, b in edges], np.int64))
        self._entries.append(multiplier * weights / -4)
        self._k += multiplier * float(mean)
        self._mass += abs(multiplier * float(mean)) + 2 * abs(self._entries[-1]).sum()

    def exclude(self, t: Any, delta: float) -> None:
        """(t's)^2 <= (n - 2)^2 holds for all spins but t itself and its opposite."""
        self._squares.append((-delta, t))
        self._k += delta * (self._n - 2) ** 2
        self._mass += delta * self._n**2

    def bound(self, y: Any) -> tuple[float, Any]:
        """sum(y) + k with its margin, and the Cholesky factor of Diag(y) - M, which must exist."""
        n, trace, mass = self._n, abs(y).sum(), self._mass
        places, entries = np.concatenate(self._places), np.concatenate(self._entries)
        matrix = np.bincount(places, entries, n * n).reshape(n, n)
        matrix = -(matrix + matrix.T).astype(float, copy=False)
        for weight, vector in self._squares:
            matrix -= weight * np.outer(vector, vector)
            trace += abs(weight) * (vector @ vector)
            mass += abs(weight) * abs(vector).sum() ** 2
        y = y + 3 * (n + 4) * ROUNDOFF * trace  # This leaves room for another program's rounding.
        matrix[np.diag_indices(n)] += y
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            factor = np.eye(n)
            require(False, "Diag(y) - M is not positive semidefinite at a leaf")
        margin = 2 * ROUNDOFF * ((n + 4) * n * trace + (self._count + n + 8) * (mass + trace))
        total = float(y.sum() + self._k + margin) + 1e-200  # The last term covers underflow.
        require(math.isfinite(total + factor.trace()), "a number overflows")
        return total, factor
