"""The proof of a small problem's bound, which a step of a larger one holds as a lemma."""

from __future__ import annotations

import json
from collections.abc import Iterable

from biqbin._engines.proof.evidence import integers, raw
from biqbin._engines.proof.recorder import Step
from biqbin._engines.registry import rows_in_proof
from biqbin._native.instance import Instance

# Only these steps name the rows that the dense engine derives, which are large and slow to check.
NAMING_DERIVED_ROWS = Step.SEMIDEFINITE, Step.IMPLIED


def lemma(instance: Instance, steps: Iterable[bytes], bound: int) -> bytes:
    """It has the instance's constraints, the bound, and those of the steps that are needed."""
    from biqbin._checker.steps import HEADER, cover, headers

    form, part = instance.form, memoryview(b"".join(steps))
    chosen = cover(list(headers(part, 0)), bound, form.n, form.constrained)
    has_derived = any(step.kind in NAMING_DERIVED_ROWS for step in chosen)
    rows = rows_in_proof(instance) if has_derived else list(form.rows)
    stored = json.dumps(
        {"rows": rows, "given": len(form.rows), "conflicts": form.conflicts}, default=list
    )
    needed = b"".join(
        part[step.at - HEADER.size : step.at + step.size]
        for step in sorted(chosen, key=lambda step: step.at)
    )
    return raw(stored.encode()) + integers([bound]) + raw(needed)
