"""The engines that `_settings.ENGINES` names, and which of them can take a given job."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from importlib import import_module
from itertools import islice
from typing import Any

from biqbin._engines.protocol import Context, Hooks, Plugin, Quote
from biqbin._errors import InputError
from biqbin._native.instance import Instance
from biqbin._problem.form import Form, Row
from biqbin._records import replace
from biqbin._settings import ENGINES, Settings

# An engine is not started if its first bound would take more than this share of the time limit.
FIRST_BOUND_SHARE = 0.5
# The first engine takes every kind of job, with a user's rules and `--bound ipm` too.
GENERAL = ENGINES[0]


@cache
def plugin(name: str) -> Plugin:
    found: Plugin = import_module(f"biqbin._engines.{name}").PLUGIN
    return found


def check_engine(form: Form, settings: Settings, hooks: Hooks) -> None:
    """Refuse an engine that the user has forced, if it cannot do what was asked."""
    if settings.engine == "auto":
        return
    name = settings.engine
    need = _unmet_need(name, form, settings, hooks)
    if need := need or ("" if name == GENERAL else plugin(name).refusal(Instance(form), settings)):
        raise InputError(f"--engine {name} does not go with {need}; use auto or {GENERAL}")


def takes_tables(settings: Settings) -> bool:
    """Whether these settings leave an engine that takes a form with tables."""
    is_left = settings.engine == "auto" or plugin(settings.engine).takes_tables
    return is_left and settings.bound != "ipm" and settings.constraints != "penalty"


def candidates(instance: Instance, settings: Settings, hooks: Hooks) -> list[str]:
    """The engines that may take an instance. Whether one refuses it is asked only if that matters,
    since the answer can take a look at every row.

    If presolve has spoilt the structure that a forced engine needs, the others step in.
    """
    form = instance.form
    willing = _willing_engines(form, settings, hooks)
    names = [name for name in willing if form.n <= plugin(name).most_vertices(settings)]
    if names == [settings.engine] and not accepts(settings.engine, instance, settings):
        return candidates(instance, replace(settings, engine="auto"), hooks)
    return names


def accepts(name: str, instance: Instance, settings: Settings) -> bool:
    if settings.proof and instance.is_contracted and not plugin(name).proves_contractions:
        return False
    return not plugin(name).refusal(instance, settings)


def is_able(name: str, instance: Instance, settings: Settings, hooks: Hooks) -> bool:
    return name in candidates(instance, settings, hooks) and accepts(name, instance, settings)


def quotes(instance: Instance, settings: Settings, hooks: Hooks) -> dict[str, Quote]:
    """The engines that are worth a trial, by name. If there is none, an able one stands in."""
    names = candidates(instance, settings, hooks)
    asked = ((name, plugin(name).quote(instance)) for name in names)
    offers = {name: quote for name, quote in asked if quote and accepts(name, instance, settings)}
    able = (name for name in names if accepts(name, instance, settings))
    return offers or dict.fromkeys(islice(able, 1), Quote(0, 0, 1))


def special_heuristics(context: Context) -> list[Iterator[float]]:
    """None of them does any work before it is first asked for a piece."""
    heuristics = filter(None, (plugin(name).heuristic for name in ENGINES))
    return [heuristic(replace(context, seconds=0, recorder=None)) for heuristic in heuristics]


def is_in_time(quote: Quote, settings: Settings) -> bool:
    """Any engine may take half a second, since it still polls the deadline meanwhile."""
    return quote.first_bound_seconds <= max(FIRST_BOUND_SHARE * settings.time_to_plan_with, 0.5)


def out_of_reach(instance: Instance, settings: Settings, hooks: Hooks) -> str:
    """Why no engine can take this core, or nothing if one can."""
    if any(accepts(name, instance, settings) for name in candidates(instance, settings, hooks)):
        return ""
    form = instance.form
    if form.tables:
        return f"a core of {form.n} vertices and {len(form.tables)} tables is too large to search"
    name = _willing_engines(form, settings, hooks)[0]
    most = plugin(name).most_vertices(settings)
    if most < plugin(name).most_vertices(replace(settings, proof=None)):
        return f"a core of {form.n} vertices is past {most}, the limit for {name} proofs"
    need = _special_rules(settings, hooks) or f"--engine {name}"
    return f"a core of {form.n} vertices with {need} is past the {name} limit of {most}"


def rows_in_proof(instance: Instance) -> list[Row]:
    """A proof lists the form's own rows, and then those that the dense engine derives."""
    from biqbin._engines.dense.squares import with_squares

    rows = list(instance.form.rows)
    return rows and [*rows, *with_squares(instance).form.rows]


def semidefinite_relaxation(instance: Instance, cuts: bool) -> tuple[Fraction, Any] | None:
    from biqbin._engines.dense.relaxation import relaxation

    return relaxation(instance, cuts)


def _willing_engines(form: Form, settings: Settings, hooks: Hooks) -> list[str]:
    """A forced engine may be unfit for the cores of a checkpoint that another has begun."""
    if settings.engine != "auto" and not _unmet_need(settings.engine, form, settings, hooks):
        return [settings.engine]
    return [name for name in ENGINES if not _unmet_need(name, form, settings, hooks)]


def _unmet_need(name: str, form: Form, settings: Settings, hooks: Hooks) -> str:
    if name != GENERAL and (rules := _special_rules(settings, hooks)):
        return rules
    if form.tables and not plugin(name).takes_tables:
        return "tables"
    return "constraints" if form.constrained and not plugin(name).takes_constraints else ""


def _special_rules(settings: Settings, hooks: Hooks) -> str:
    if any(hooks):
        return "a user's rules"
    return "--bound ipm" if settings.bound == "ipm" else ""
