"""Which engine bounds the nodes of a core."""

from __future__ import annotations

from biqbin._engines.dense.engine import DENSE_LIMIT, DenseEngine
from biqbin._engines.protocol import Context, Engine
from biqbin._problem.form import Form


def out_of_reach(form: Form) -> str:
    """Why no engine can take this core, if none can."""
    if form.n <= DENSE_LIMIT:
        return ""
    return f"a core of {form.n} vertices is past the dense limit of {DENSE_LIMIT}"


def make_engine(context: Context) -> Engine:
    return DenseEngine(context)
