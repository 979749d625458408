"""The part of a proof's claims that says what presolve did, and which cores it left."""

from __future__ import annotations

from typing import Any

from biqbin._engines.registry import rows_in_proof
from biqbin._native.instance import Instance
from biqbin._presolve.reduction import Reduction
from biqbin._problem.form import Edges


def outline(state: Reduction[Any]) -> dict[str, Any]:
    cores = [
        {
            "vertices": core.vertices,
            "edges": core.form.edges,
            "rows": rows_in_proof(core.instance),
            "given": len(core.form.rows),
            "bare_rows": rows_in_proof(Instance(core.form._replace(edges=Edges()))),
            "conflicts": core.form.conflicts,
        }
        for core in state.cores
    ]
    reasons = memoryview(state.reasons).cast("i").tolist()
    return {"presolve": reasons, "cores": cores, **state.rewritings}
