"""The names of variables that come with the data: a dict's keys, and the labels of pandas."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from biqbin._errors import InputError
from biqbin._log import log


def lookalikes(names: Sequence[Hashable] | None) -> str:
    """A sentence on names that differ only in case, spelling or a final full stop, if any do."""
    if not names or isinstance(names, range):
        return ""
    from unicodedata import normalize

    seen: dict[str, str] = {}
    pairs = []
    for name in (name for name in names if isinstance(name, str)):
        earlier = seen.setdefault(normalize("NFKC", name).casefold().removesuffix("."), name)
        if earlier != name:
            pairs.append(f"{earlier!r} and {name!r}")
    more = f", and {len(pairs) - 3} more pair(s)," if pairs[3:] else ""
    cause = "differ only in case, spelling or a final full stop, but are different vertices"
    return f"the names {', '.join(pairs[:3])}{more} {cause}" if pairs else ""


def warn_of_lookalikes(names: Sequence[Hashable] | None) -> None:
    if warning := lookalikes(names):
        log.warning("%s", warning)


def labels_of(matrix: Any, vector: Any = None) -> list[Hashable] | None:
    """In order of first appearance. None if the variables are numbered from 0."""
    if is_pandas(matrix) or (matrix is None and is_pandas(vector)):
        axes = [list(axis) for axis in (vector if matrix is None else matrix).axes]
        labels = next((axis for axis in axes if not _is_counted(axis)), None)
        if len(axes) == 2 and set(axes[0]) == set(axes[1]):
            labels = axes[0]
        return None if labels is None or _is_counted(labels) else labels
    if not all(part is None or _is_dict(part) for part in (matrix, vector)):
        return None
    keys = [*(vector or ()), *(end for key in matrix or () if type(key) is tuple for end in key)]
    found = list(dict.fromkeys(keys))
    numbered = all(isinstance(key, numbers.Integral) and int(key) >= 0 for key in found)
    return None if numbered else found


def by_labels(data: Any, index: Mapping[Hashable, int] | None, what: str) -> Any:
    """A DataFrame or a Series with each axis in the variables' order. Other data stays as it is."""
    if not is_pandas(data):
        return data
    axes = [list(axis) for axis in data.axes]
    wanted = list(range(len(data)) if index is None else index)
    if len(axes) == 2 and set(axes[0]) == set(axes[1]) != set(wanted):
        wanted = axes[0]  # the problem has other names, which go by the rows' position
    orders = []
    for axis in axes:
        place = {label: k for k, label in enumerate(axis)}
        if len(place) == len(axis) and place.keys() == set(wanted):
            orders.append([place[label] for label in wanted])
        elif _is_counted(axis) or place.keys().isdisjoint(wanted):
            orders.append(list(range(len(axis))))
        else:
            odd = next(iter(place.keys() ^ set(wanted)), "a repeated one")
            raise InputError(f"the labels of {what} do not match the variables: see {odd!r}")
    ordered = data.iloc[tuple(orders) if len(orders) == 2 else orders[0]]
    kinds = set(map(str, ordered.dtypes if len(orders) == 2 else [ordered.dtype]))
    # A mix of types stays as objects, which keeps large integers beside floats exact.
    return ordered.to_numpy(None if kinds in ({"float64"}, {"int64"}) else object)


def is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def _is_dict(data: Any) -> bool:
    return isinstance(data, Mapping) and not hasattr(data, "tocoo")


def _is_counted(labels: list[Hashable]) -> bool:
    return labels == list(range(len(labels)))
