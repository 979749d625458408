"""A weighted graph, and the way to one from the entries of its matrix."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from biqbin._errors import InputError
from biqbin._native.edges import places_where
from biqbin._native.integers import Integers, integers_of
from biqbin._problem.arrays import Entries
from biqbin._problem.columns.coefficients import Coefficients, coefficients_of
from biqbin._problem.numbers import Number, exact_sum, tidy
from biqbin._records import NamedTuple
from biqbin._stopping import polled

# Two triangles of floats may differ by this share of the largest entry in float64.
_NOISE = 1e-14
# In float32 they may differ by this share.
_SINGLE_NOISE = 1e-6


class Graph(NamedTuple):
    """Edges may repeat. Loops are kept apart, as the vertices that have one."""

    n: int
    head: Sequence[int]
    tail: Sequence[int]
    weight: Sequence[Number]
    names: Sequence[Hashable] | None = None
    vertex_weights: Sequence[Number] | None = None
    loops: Sequence[int] = ()

    def neighbours(self) -> list[list[tuple[int, Number]]]:
        lists: list[list[tuple[int, Number]]] = [[] for _ in range(self.n)]
        for a, b, weight in polled(zip(self.head, self.tail, self.weight, strict=True), 10_000):
            lists[a].append((b, weight))
            lists[b].append((a, weight))
        return lists


def graph_of_entries(
    n: int,
    rows: Sequence[int],
    columns: Sequence[int],
    values: Sequence[Number],
    single: bool = False,
) -> Graph:
    """The matrix must have one triangle only, or be symmetric. Its diagonal is left out.

    Floats may differ between the triangles by rounding, and then the upper one counts. `single`
    says that they were rounded to float32.
    """
    import numpy as np

    given = integers_of(rows), integers_of(columns), coefficients_of(values)
    upper = _Triangle.of(n, Entries(n, *given))
    lower = _Triangle.of(n, Entries(n, given[1], given[0], given[2]))
    if len(upper.pairs) and len(lower.pairs):
        pairs = upper.pairs
        if not np.array_equal(pairs, lower.pairs):
            pairs = np.union1d(pairs, lower.pairs)
        ours, theirs = upper.spread_over(pairs), lower.spread_over(pairs)
        noise = (_SINGLE_NOISE if single else _NOISE) * abs(upper.sizes).max()
        differ = abs(ours - theirs) > noise
        # Whole numbers have not been rounded, so they must agree exactly.
        doubtful = (ours != theirs) | (abs(ours) >= 2.0**53)
        for k in np.flatnonzero(doubtful & ~differ & (ours % 1 == 0) & (theirs % 1 == 0)).tolist():
            differ[k] = upper.value_at(pairs[k]) != lower.value_at(pairs[k])
        if differ.any():
            entry = divmod(int(pairs[differ.argmax()]), n)
            cause = f"the weight matrix is neither symmetric nor triangular: see entry {entry}"
            raise InputError(cause)
    return Graph(n, *(upper if len(upper.pairs) else lower).entries[1:])


class _Triangle(NamedTuple):
    """The entries above the diagonal that are not 0, each pair once and in ascending order."""

    entries: Entries
    pairs: Any  # an array of row * n + column
    sizes: Any  # an array of the values as floats

    @staticmethod
    def of(n: int, matrix: Entries) -> _Triangle:
        import numpy as np

        entries = matrix.take(places_where(matrix.rows, matrix.columns, above=True))
        pairs = _as_array(entries.rows) * np.int64(n) + _as_array(entries.columns)
        sizes = np.frombuffer(entries.values.approximations())
        if not (sizes.all() and (pairs[1:] > pairs[:-1]).all()):
            order = np.argsort(pairs, kind="stable")
            order = order[sizes[order] != 0]
            places, pairs = Integers.from_buffer(order), pairs[order]
            values = entries.values.take(places)
            pairs, starts = np.unique(pairs, return_index=True)
            if len(pairs) < len(values):
                ranges = zip(starts.tolist(), [*starts[1:].tolist(), len(values)], strict=True)
                values = Coefficients(_total(values, begin, end) for begin, end in ranges)
            rows, columns = map(Integers.from_buffer, divmod(pairs, n))
            entries, sizes = (
                Entries(n, rows, columns, values),
                np.frombuffer(values.approximations()),
            )
        return _Triangle(entries, pairs, sizes)

    def spread_over(self, pairs: Any) -> Any:
        """The sizes at these pairs, which include ours, with 0 at the others."""
        import numpy as np

        if len(pairs) == len(self.pairs):
            return self.sizes
        sizes = np.zeros(len(pairs))
        sizes[np.searchsorted(pairs, self.pairs)] = self.sizes
        return sizes

    def value_at(self, pair: int) -> Number:
        k = int(self.pairs.searchsorted(pair))
        return self.entries.values[k] if k < len(self.pairs) and self.pairs[k] == pair else 0


def _total(values: Coefficients, begin: int, end: int) -> Number:
    return values[begin] if end == begin + 1 else tidy(exact_sum(values[begin:end]))


def _as_array(column: Integers) -> Any:
    import numpy as np

    return np.frombuffer(column.to_bytes(), f"i{column.width}").astype(np.int64)
