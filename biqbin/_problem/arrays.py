"""The matrices and vectors that Python callers pass, as compiled columns."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from biqbin._errors import InputError
from biqbin._native.integers import Integers
from biqbin._problem.columns.coefficients import Coefficients, nonzero_entries
from biqbin._problem.labels import by_labels, is_pandas
from biqbin._problem.numbers import LARGEST, checked_column, number
from biqbin._records import NamedTuple

# A variable's index must be below this, so that its literals fit in 32 bits.
_MOST_VARIABLES = 2**30 - 1


class Entries(NamedTuple):
    size: int | None  # None if only the non-zeros were given
    rows: Integers
    columns: Integers
    values: Coefficients

    def needed_size(self) -> int:
        if self.size is not None:
            return self.size
        return max(self.rows.extremes()[1], self.columns.extremes()[1]) + 1

    def take(self, places: Sequence[int]) -> Entries:
        if len(places) == len(self.rows):
            return self
        rows, columns = self.rows.take(places), self.columns.take(places)
        return Entries(self.size, rows, columns, self.values.take(places))


def matrix_entries(matrix: Any, what: str, names: Mapping[Hashable, int] | None = None) -> Entries:
    if isinstance(matrix, Mapping) and not hasattr(matrix, "tocoo"):
        if not all(isinstance(key, tuple) and len(key) == 2 for key in matrix):
            raise InputError(f"the keys of {what} must be pairs of variables")
        rows, columns = (Integers(_index(k[end], names, what) for k in matrix) for end in (0, 1))
        return Entries(None, rows, columns, checked_column(matrix.values(), what))
    if hasattr(matrix, "tocoo"):
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"{what} must be a square matrix, but has shape {matrix.shape}")
        coo = matrix.tocsr().tocoo()
        _, _, kept, values = _entries_of(coo.data, what, whole_as_int=True)
        rows, columns = (Integers.from_buffer(ends.copy()) for ends in (coo.row, coo.col))
        if len(kept) < len(rows):
            rows, columns = rows.take(kept), columns.take(kept)
        return Entries(coo.shape[0], rows, columns, values)
    array = _dense(by_labels(matrix, names, what), 2, what)
    return _entries_of(array, what, whole_as_int=not is_pandas(matrix))


def vector_entries(vector: Any, what: str, names: Mapping[Hashable, int] | None = None) -> Entries:
    """As the diagonal of a matrix."""
    if isinstance(vector, Mapping):
        at = Integers(_index(key, names, what) for key in vector)
        return Entries(None, at, Integers(at), checked_column(vector.values(), what))
    given = by_labels(vector, names, what)
    array = _dense(given.toarray().ravel() if hasattr(given, "tocoo") else given, 1, what)
    size, _, at, values = _entries_of(array, what, whole_as_int=not is_pandas(vector))
    return Entries(size, at, Integers(at), values)


def _entries_of(array: Any, what: str, whole_as_int: bool) -> Entries:
    """The entries that are not 0. A vector is a matrix of one row."""
    import numpy as np

    kind, size = array.dtype.kind, array.shape[-1]
    if kind == "f" and array.size:
        for extreme in (array.min(), array.max()):  # either is NaN if any entry is
            if not abs(float(extreme)) <= LARGEST:
                number(float(extreme), what)
    if kind in "fbi" or (kind == "u" and array.itemsize < 8):
        machine = np.ascontiguousarray(array, float if kind == "f" else np.int64)
        return Entries(size, *nonzero_entries(machine, size, whole_as_int))
    rows, columns = np.atleast_2d(array != 0).nonzero()
    values = checked_column(np.atleast_2d(array)[rows, columns].tolist(), what)
    first, second = (Integers.from_buffer(np.ascontiguousarray(ends)) for ends in (rows, columns))
    return Entries(size, first, second, values)


def _dense(data: Any, dimensions: int, what: str) -> Any:
    import numpy as np

    try:
        array = np.asarray(data)
        if array.dtype.kind == "f" and not isinstance(data, np.ndarray):
            array = np.asarray(data, dtype=object)  # keeps large integers beside floats exact
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    if array.ndim != dimensions or len(set(array.shape)) != 1:
        shape = "a vector" if dimensions == 1 else "a square matrix"
        raise InputError(f"{what} must be {shape}, but has shape {array.shape}")
    return array


def _index(key: Any, names: Mapping[Hashable, int] | None, what: str) -> int:
    if names is not None and key in names:
        return names[key]
    is_integer = type(key) is int or isinstance(key, numbers.Integral)
    if names is None and is_integer and 0 <= int(key) < _MOST_VARIABLES:
        return int(key)
    raise InputError(f"{what} names the variable {key!r}, which the problem lacks")
