"""The state in which a search begins: the cores that presolve leaves under the given settings."""

from __future__ import annotations

from contextlib import suppress

from biqbin._log import log
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.normal_form import Rewritten
from biqbin._presolve.penalties import heavy_scales
from biqbin._presolve.reduce import CHECKABLE, RULES, after, reduce, unreduced
from biqbin._presolve.reduction import Core, Reduction
from biqbin._problem.form import Form
from biqbin._search.state import SearchState, unsearched
from biqbin._settings import Settings
from biqbin._stopping import Stopped, watching

# Penalties are looked for among this many edges, which takes some seconds if there are any.
MOST_EDGES = 1_500_000


def first_state(form: Form, settings: Settings, interrupt: Interrupt) -> SearchState:
    if not settings.presolve:
        return unsearched(unreduced(form), settings)
    rules, instance = _rules(form, settings), Instance(form)
    found = _with_rows(instance, settings, interrupt) if "penalties" in rules else None
    if found is None:
        return unsearched(_logged(reduce(instance, interrupt, rules)), settings)
    rewritten, x = found
    log.info("presolve made %d row(s) of penalties", len(rewritten.form.rows) - len(form.rows))
    reduction = after(rewritten, reduce(Instance(rewritten.form), interrupt, rules))
    state = unsearched(_logged(reduction), settings)
    for core in state.cores:
        core.incumbent.offer(core.restrict(x))
    return state


def _rules(form: Form, settings: Settings) -> set[str]:
    rules = set(CHECKABLE if settings.proof else RULES)
    if form.n <= settings.enumeration and not form.constrained and settings.engine == "auto":
        # Enumerating so small a problem takes less time than probing it.
        rules.discard("probing")
    if settings.engine != "auto" or settings.bound == "ipm" or settings.constraints == "penalty":
        # Whoever has chosen a method for a problem without constraints does not get any.
        rules.discard("penalties")
    if not settings.symmetry:
        rules.discard("twins")
    return rules


def _with_rows(
    instance: Instance, settings: Settings, interrupt: Interrupt
) -> tuple[Rewritten, bytes] | None:
    if (
        instance.form.tables
        or instance.n <= settings.enumeration
        or instance.edge_count > MOST_EDGES
    ):
        return None
    anchor, thresholds = heavy_scales(instance)
    if thresholds:
        from biqbin._search.unfolding import with_rows

        with suppress(Stopped), watching(interrupt):
            return with_rows(instance.form, anchor, thresholds, settings, interrupt)
    return None


def _logged(reduction: Reduction[Core]) -> Reduction[Core]:
    sizes, removed = [core.form.n for core in reduction.cores], sum(reduction.removed.values())
    rules = ", ".join(f"{rule} {number}" for rule, number in reduction.removed.items()) or "none"
    left = f"{len(sizes)} core(s), the largest of {max(sizes)} vertices" if sizes else "nothing"
    if removed or len(sizes) != 1:
        log.info(
            "presolve removed %d of %d vertices (%s); left: %s", removed, reduction.n, rules, left
        )
    else:
        log.info("presolve removed nothing")
    return reduction
