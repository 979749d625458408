"""What a form's root alone shows, without a tree."""

from __future__ import annotations

import math
from contextlib import suppress

from biqbin._engines.proof.recorder import Recorder, in_parts
from biqbin._engines.protocol import Context, Hooks, Node
from biqbin._engines.registry import GENERAL, is_in_time, out_of_reach, plugin
from biqbin._heuristics.first import polish
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._problem.form import Edges, Form
from biqbin._problem.lowering import Lowered
from biqbin._problem.numbers import common_denominator
from biqbin._settings import Settings
from biqbin._stopping import Stopped, watching
from biqbin._structure.shape import may_be_squares

# The general engine tries to refute a model if its promise is above this.
_LIKELY = 0.5
# It also tries if its root takes less than this many seconds.
_CHEAP_ROOT = 0.01


def root_bound(form: Form, interrupt: Interrupt, recorder: Recorder | None = None) -> int:
    """The bound of a short root of the general engine.

    The exact penalty's weight follows from it, so a change here would keep old checkpoints of
    penalised problems from resuming.
    """
    from biqbin._search.evaluator import Evaluator

    instance, settings = Instance(form), Settings(engine=GENERAL)
    incumbent = Incumbent(instance)
    root = Node(b"", instance.highest, 0)
    if not out_of_reach(instance, settings, Hooks()):
        evaluator = Evaluator(
            Context(instance, incumbent, settings, interrupt, short_root=True, recorder=recorder)
        )
        if evaluator.evaluate(root) == []:
            return incumbent.cutoff
    return root.bound


def refuting_seconds(instance: Instance, settings: Settings) -> float:
    """The time of `is_refuted`. It is infinite if other engines are likelier to decide it."""
    quote = plugin(GENERAL).quote(instance)
    if quote is None or instance.form.tables or not is_in_time(quote, settings):
        return math.inf
    is_worthwhile = quote.promise > _LIKELY or quote.root_seconds < _CHEAP_ROOT
    return quote.root_seconds if is_worthwhile or settings.engine == GENERAL else math.inf


def is_refuted(instance: Instance, interrupt: Interrupt, recorder: Recorder | None = None) -> bool:
    """Whether the relaxation has no feasible point, which shows soonest without the objective."""
    with suppress(Stopped), watching(interrupt):
        return root_bound(instance.form._replace(edges=Edges()), interrupt, recorder) < 0
    return False


def squares_bound(instance: Instance, recorder: Recorder | None = None) -> int:
    """The exact bound of a sum of squares, which floating point misses, or else the trivial one."""
    if not may_be_squares(instance):
        return instance.highest
    from biqbin._structure.squares import squares_of

    if not (found := squares_of(instance)):
        return instance.highest
    bound = found.peak // instance.step * instance.step
    if recorder:
        whole = []
        for terms, factor in found.sums:
            size = common_denominator(terms.values())
            whole.append(({v: int(a * size) for v, a in terms.items() if a}, factor / size**2))
        scale = common_denominator(factor for _, factor in whole)
        added = [(terms, int(factor * scale)) for terms, factor in whole]
        recorder.squares(bound, scale, added, in_parts([], 1))
    return bound


def exact_penalty(lowered: Lowered, interrupt: Interrupt) -> Lowered:
    """Fold the constraints into the objective, with a weight that root bounds show to suffice."""
    from biqbin._presolve.penalty import penalise

    instance = Instance(lowered.form)
    incumbent = Incumbent(instance)
    polish(instance, incumbent, interrupt, 0, 1)
    return penalise(lowered, lambda form: root_bound(form, interrupt), incumbent.value)
