"""Which engine bounds the nodes of a core."""

from __future__ import annotations

from importlib import import_module

from biqbin._engines.dense.engine import DENSE_LIMIT
from biqbin._engines.dense.enumeration import PLAIN_LIMIT
from biqbin._engines.dense.squares import with_squares
from biqbin._engines.protocol import Context, Engine, Hooks
from biqbin._engines.recorder import MOST_SPINS
from biqbin._errors import InputError
from biqbin._native.instance import Instance
from biqbin._problem.form import Form, Row
from biqbin._settings import Settings

# Each is imported at first use, since a small dense graph is solved sooner than SciPy loads.
ENGINES = {
    "dense": "dense.engine:DenseEngine",
    "cycles": "cycles.engine:CycleEngine",
    "elimination": "elimination.engine:EliminationEngine",
    "linear": "linear.engine:LinearEngine",
    "sparse": "sparse.engine:SparseEngine",
    "sparse trials": "trials:Trials",
    "constrained trials": "constrained:ConstrainedTrials",
}
# From so many vertices on, and up to this mean degree, the other engines are worth a trial.
SPARSE_FROM = (64, 8), (200, 22), (300, 40), (1000, 80), (DENSE_LIMIT + 1, float("inf"))


def check_engine(form: Form, settings: Settings, hooks: Hooks) -> None:
    need = _needs_dense(settings, hooks)
    if settings.solutions and settings.engine == "elimination":
        need = "--solutions"
    if form.constrained and settings.engine != "linear":
        need = need or "constraints"
    if need and settings.engine not in ("auto", "dense"):
        raise InputError(f"--engine {settings.engine} does not go with {need}; use auto or dense")


def out_of_reach(form: Form, settings: Settings, hooks: Hooks) -> str:
    """Why no engine can take this core, if none can."""
    if settings.proof and settings.engine == "sparse" and form.n > MOST_SPINS:
        return f"a core of {form.n} vertices is past {MOST_SPINS}, the limit for sparse proofs"
    need = _needs_dense(settings, hooks) or "--engine dense" * (settings.engine == "dense")
    if form.n <= DENSE_LIMIT or not need:
        return ""
    return f"a core of {form.n} vertices with {need} is past the dense limit of {DENSE_LIMIT}"


def make_engine(context: Context) -> Engine:
    name = context.settings.engine
    module, kind = ENGINES[_automatic(context) if name == "auto" else name].split(":")
    engine: Engine = getattr(import_module(f"biqbin._engines.{module}"), kind)(context)
    return engine


def _automatic(context: Context) -> str:
    instance, settings = context.instance, context.settings
    if _needs_dense(settings, context.hooks):
        return "dense"
    if instance.row_count:
        tiny = instance.n <= max(2, min(settings.enumeration, PLAIN_LIMIT))
        return "dense" if tiny else "constrained trials"
    degree = 2 * instance.edge_count / instance.n
    sparse = any(instance.n >= least and degree <= most for least, most in SPARSE_FROM)
    return "sparse trials" if sparse else "dense"


def _needs_dense(settings: Settings, hooks: Hooks) -> str:
    needs = {
        "a user's rules": any(hooks),
        "--bound ipm": settings.bound == "ipm",
    }
    return next((need for need, holds in needs.items() if holds), "")


def rows_in_proof(instance: Instance) -> list[Row]:
    """The form's own, and then those of the dense engine."""
    rows = list(instance.form.rows)
    return rows and [*rows, *with_squares(instance).form.rows]
