"""Checks a proof against the user's problem. It uses nothing of the solver, and trusts no number.

The problem is rewritten in exact integers as: maximise  constant + sum_{a<b} W_ab [s_a != s_b]
over spins s. A node of the proof's tree is such a function on fewer spins. docs/proofs.md gives
the file's layout and the argument for the rounding margin.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py
import numpy as np

if TYPE_CHECKING:
    from biqbin._problem.problem import Problem

SPLIT, CERTIFIED, ENUMERATED, TRIVIAL = range(4)
ROUNDOFF = 2.0**-53
MOST_SPINS = 5000
CUTS_AT_ONCE = 4096
TOO_HIGH = "a leaf's bound is not below the claimed bound"

Edges = Counter[tuple[int, int]]


class Rejected(Exception):
    """The proof does not show what it claims."""


class Verdict(NamedTuple):
    value: Fraction  # of the proof's solution
    bound: Fraction  # no solution is better than this
    leaves: int


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def exact(number: Any) -> Any:
    """A float in a file is the decimal that was written there."""
    if isinstance(number, float):
        return int(number) if number.is_integer() and abs(number) < 1e16 else Fraction(repr(number))
    return number


def as_cut_function(problem: Problem) -> tuple[int, Edges, Fraction, Fraction]:
    """n, W, unit and constant, such that the objective is constant + unit * cut."""
    first, second, numbers, constant, basis = problem._objective
    values = [exact(number) for number in numbers]
    scale = math.lcm(*{value.denominator for value in values})
    sign = 1 if problem.sense == "max" else -1
    # Except in Max-Cut, spin 0 is an anchor, and x_i = [s_{i+1} != s_0].
    shift = int(basis != "cut" or problem.size == 0)
    edges, offset = [], 0
    for i, j, value in zip(first, second, values, strict=True):
        a, b, w = i + shift, j + shift, int(sign * scale * value)
        if basis == "cut":
            edges.append((a, b, 2 * w))
        elif basis == "binary":
            edges += [(0, a, w), (0, b, w), (a, b, -w)]
        else:
            edges.append((0, a, 4 * w) if a == b else (a, b, -4 * w))
            offset += -2 * w if a == b else 2 * w
    summed: Edges = Counter()
    for a, b, w in edges:
        summed[min(a, b), max(a, b)] += w * (a != b)
    unit = Fraction(sign, 2 * scale)
    return problem.size + shift, summed, unit, exact(constant) + unit * offset


def dense(n: int, edges: Edges) -> Any:
    require(n <= MOST_SPINS, f"a tree on more than {MOST_SPINS} spins cannot be checked")
    weights = np.zeros((n, n), np.int64 if sum(map(abs, edges.values())) < 2**50 else object)
    for (a, b), w in edges.items():
        weights[a, b] = weights[b, a] = w
    return weights


def claim(file: h5py.File, name: str) -> Fraction:
    text = str(file.attrs[name])
    require(re.fullmatch(r"-?[\d./]{1,2000}(e[-+]?\d{1,3})?", text), f"the {name} is no number")
    return Fraction(text)


def cut(weights: Any, sides: Any) -> int:
    return int(weights[sides][:, ~sides].sum())


def join(weights: Any, a: int, b: int, opposite: bool) -> tuple[Any, int]:
    """Put s_b = s_a, or -s_a. Returns the smaller W, and the weight that is then always cut."""
    merged, row = weights.copy(), weights[b]
    merged[a] = merged[:, a] = weights[a] - row if opposite else weights[a] + row
    merged[a, a] = 0
    return np.delete(np.delete(merged, b, 0), b, 1), int(row.sum()) if opposite else 0


def enumerated(weights: Any) -> int:
    """The maximum cut, from all placements of one half of the spins against the other."""
    n, half = len(weights), len(weights) // 2
    require(n <= 26, "a leaf is too large to enumerate")
    w = weights if weights.dtype == object else weights.astype(float)  # exact below 2^53
    p, q = (
        (1 - 2 * (np.arange(2**bits)[:, None] >> np.arange(size) & 1)).astype(w.dtype)
        for size, bits in ((half, half), (n - half, n - half - 1))
    )
    form = 2 * p @ w[:half, half:] @ q.T
    form += ((p @ w[:half, :half]) * p).sum(1)[:, None] + ((q @ w[half:, half:]) * q).sum(1)
    return (int(weights.sum()) - int(form.min())) // 4


def certified(weights: Any, cuts: Any, gamma: Any, y: Any, delta: float, sides: Any) -> Fraction:
    """A bound on the cut. If delta > 0, the one cut `sides` is not covered."""
    n = len(weights)
    require(np.isfinite(np.concatenate([gamma, y, [delta]])).all(), "a number is NaN or infinite")
    require((gamma >= 0).all() and delta >= 0, "a multiplier is negative")
    require((abs(cuts) <= n).all(), "a cut names a vertex that its leaf lacks")
    # For all spins s, (b's)^2 >= 1. For all but +-t, (t's)^2 <= (n - 2)^2. So s'Cs <= s'Ms + k.
    c, t = -weights.astype(float) / 4, 1.0 - 2 * sides
    m, support = c - delta * np.outer(t, t), np.zeros(len(cuts))
    for begin in range(0, len(cuts), CUTS_AT_ONCE):
        part = slice(begin, begin + CUTS_AT_ONCE)
        b = np.zeros((len(cuts[part]), n + 1))
        b[np.arange(len(b))[:, None], abs(cuts[part])] = np.sign(cuts[part])
        b = b[:, 1:]
        support[part] = np.count_nonzero(b, axis=1)
        m += b.T @ (gamma[part, None] * b)
    require((support % 2 == 1).all(), "a cut has even support")
    np.fill_diagonal(m, 0)
    k = gamma @ (support - 1) + delta * ((n - 2) ** 2 - n)
    mass = abs(c).sum() + gamma @ support**2 + 2 * delta * n * n
    trace = abs(y).sum()
    y = y + 3 * (n + 4) * ROUNDOFF * trace  # room for another program's rounding
    try:
        factor = np.linalg.cholesky(np.diag(y) - m)
    except np.linalg.LinAlgError:
        raise Rejected("Diag(y) - M is not positive semidefinite at a leaf") from None
    margin = 2 * ROUNDOFF * ((n + 4) * n * trace + (len(cuts) + n + 8) * (mass + trace))
    total = float(y.sum() + k + margin) + 1e-200  # the last for underflow
    require(np.isfinite(factor).all() and math.isfinite(total), "a number overflows")
    return Fraction(int(weights.sum()), 4) + Fraction(total)


class Stream:
    """A dataset, read once from its start."""

    def __init__(self, file: h5py.File, name: str, kind: type) -> None:
        self._set, self._kind, self._at = file[name], kind, 0
        self._rows = self._set[:0].astype(kind)

    def take(self, count: int, reason: str = "a leaf's certificate is missing") -> Any:
        if count > len(self._rows):
            more = self._set[self._at : self._at + max(count, 65536)].astype(self._kind)
            self._rows, self._at = np.concatenate([self._rows, more]), self._at + len(more)
        require(0 <= count <= len(self._rows), reason)
        taken, self._rows = self._rows[:count], self._rows[count:]
        return taken


def check(problem: Problem, file: h5py.File) -> Verdict:
    n, edges, unit, constant = as_cut_function(problem)
    require(file["x"].shape == (problem.size,), "the solution's length does not fit this problem")
    x = file["x"][()]
    require(np.isin(x, (0, 1)).all(), "the solution is not all zeros and ones")
    side = [0] * (n - len(x)) + x.tolist()
    value = constant + unit * sum(w for (a, b), w in edges.items() if side[a] != side[b])
    stated = claim(file, "value")
    require(stated in (value, exact(float(value))), "the solution does not have the stated value")
    bound = claim(file, "bound")
    # Any cut is a sum of degrees less twice some weights, so it is a multiple of this.
    degrees = [0] * n
    for (a, b), w in edges.items():
        degrees[a], degrees[b] = degrees[a] + w, degrees[b] + w
    step = math.gcd(*degrees, 2 * math.gcd(*edges.values())) or 1
    target = ((bound - constant) / unit // step + 1) * step  # no cut may reach it
    scale = float(abs(claim(file, "unit") / unit))  # any factor would be sound

    tree, cuts, excluded = (Stream(file, name, int) for name in ("tree", "cuts", "excluded"))
    gamma, y, exclusion = (Stream(file, name, float) for name in ("gamma", "y", "exclusion"))
    if file["tree"][:1, 0].tolist() == [TRIVIAL]:  # which needs no matrix, however large
        require(sum(w for w in edges.values() if w > 0) < target, TOO_HIGH)
        return Verdict(value, bound, 1)
    leaves, waiting = 0, [(dense(n, edges), 0, list(range(n)))]
    while waiting:
        w, fixed, spins = waiting.pop()
        ((kind, p, q),) = tree.take(1, "a leaf is missing: the tree does not cover all solutions")
        if kind == SPLIT:
            require(p < q and p in spins and q in spins, "a split names spins that its node lacks")
            for opposite in (True, False):
                smaller, gained = join(w, spins.index(p), spins.index(q), opposite)
                waiting.append((smaller, fixed + gained, [s for s in spins if s != q]))
            continue
        if kind == CERTIFIED:
            delta = scale * exclusion.take(1)[0] if q else 0.0
            sides = excluded.take(len(w)) != 0 if q else np.zeros(len(w), bool)
            best = certified(
                w, cuts.take(p), scale * gamma.take(p), scale * y.take(len(w)), delta, sides
            )
            best = max(best, Fraction(cut(w, sides))) if q else best
        else:
            require(kind in (ENUMERATED, TRIVIAL), "a node is of an unknown kind")
            best = Fraction(enumerated(w) if kind == ENUMERATED else int(w[w > 0].sum()) // 2)
        require(fixed + best < target, TOO_HIGH)
        leaves += 1
    return Verdict(value, bound, leaves)
