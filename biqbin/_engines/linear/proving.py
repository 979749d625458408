"""The rows of a linear program as definitions of a proof, each with its origin or derivation."""

from __future__ import annotations

from biqbin._engines.linear.linearisation import Constraint, Derivation, Linearisation
from biqbin._engines.proof.evidence import integers, lists, naturals, raw
from biqbin._engines.proof.recorder import Recorder


class DefinedRows:
    def __init__(self, recorder: Recorder, model: Linearisation) -> None:
        n = model.variables + 1
        # This is each column's monomial, as the checker numbers them.
        self._monomials = [*range(1, n), *((i + 1) * n + j + 1 for i, j in model.products)]
        self._recorder, self._cuts = recorder, 0
        self._key = recorder.define(naturals([0]) + self._encoded(model.rows))

    def with_cuts(self, cuts: list[Constraint]) -> bytes:
        """The key of a definition that has the model's rows and these cuts, which only grow."""
        if len(cuts) > self._cuts:
            arrays = naturals([1]) + raw(self._key) + self._encoded(cuts[self._cuts :])
            self._key, self._cuts = self._recorder.define(arrays, [self._key]), len(cuts)
        return self._key

    def _encoded(self, rows: list[Constraint]) -> bytes:
        origins = (() if isinstance(row.origin, Derivation) else row.origin for row in rows)
        derived = (
            self._derived(row, row.origin) for row in rows if isinstance(row.origin, Derivation)
        )
        return lists(origins) + naturals(row.sign < 0 for row in rows) + b"".join(derived)

    def _derived(self, cut: Constraint, origin: Derivation) -> bytes:
        arrays = (
            naturals([0, *map(self._monomials.__getitem__, cut.terms)]),
            integers([-cut.least, *cut.terms.values()]),
            lists(origin.origins),
            integers([origin.divisor, *origin.multipliers]),
            naturals(map(self._monomials.__getitem__, origin.turned)),
        )
        return raw(b"".join(arrays))
