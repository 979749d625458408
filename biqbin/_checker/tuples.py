"""The part of a step of messages that is about a core's tables of three or more variables."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

from biqbin._checker.functions import Table
from biqbin._checker.steps import require


class Tuples:
    """The entries of all tables lie end to end. A table has a message for each of its variables,
    with a number for each value. `ends` has an entry's places among those, and is filled up with
    the place after the last, whose message is 0."""

    def __init__(self, tables: list[Table], model: Any) -> None:
        """Two groups' own table in the model moves into the first larger one that has both."""
        scopes = [[model.group_for(own) for own in table.variables] for table in tables]
        require(
            all(len(set(scope)) == len(scope) for scope in scopes), "a table names a variable twice"
        )
        width, self.count = max(map(len, scopes), default=0), len(tables)
        end, values = sum(sum(table.costs.shape) for table in tables), list[int]()
        parts: list[Any] = [(np.zeros(0, int), np.zeros(0, bool), np.zeros((width, 0), int))]
        for scope, table in zip(scopes, tables, strict=True):
            own, costs = np.indices(table.costs.shape).reshape(len(scope), -1), table.costs.ravel()
            allowed, ends = costs >= 0, np.full((width, len(costs)), end)
            for i, j in combinations(range(len(scope)), 2):
                if pair := model.take_table(scope[i], scope[j]):
                    costs, allowed = (
                        costs + pair[0][own[i], own[j]],
                        allowed & pair[1][own[i], own[j]],
                    )
            for i, (g, size) in enumerate(zip(scope, table.costs.shape, strict=True)):
                ends[i] = len(values) + own[i]
                values += range(model.begins[g], model.begins[g] + size)
            parts.append((costs, allowed, ends))
        self.costs, self.allowed, self.ends = (
            np.concatenate(own, -1) for own in zip(*parts, strict=True)
        )
        self.table_of = np.repeat(np.arange(self.count), [table.costs.size for table in tables])
        self.message_value = np.array(values, int)
        self.message_table = np.repeat(np.arange(self.count), [sum(t.costs.shape) for t in tables])
        self.mass = sum(int(table.costs.max()) + 1 for table in tables)

    def entries(self, alive: Any) -> Any:
        is_alive = np.append(alive[self.message_value], True)
        return np.flatnonzero(self.allowed & is_alive[self.ends].all(0))
