"""What a form's root alone shows, without a tree."""

from __future__ import annotations

from biqbin._engines.choice import out_of_reach
from biqbin._engines.protocol import Context, Hooks, Node
from biqbin._engines.recorder import Recorder
from biqbin._heuristics.first import polish
from biqbin._heuristics.incumbent import Incumbent
from biqbin._native.instance import Instance
from biqbin._native.runtime import Interrupt
from biqbin._presolve.penalty import penalise
from biqbin._problem.form import Edges, Form
from biqbin._problem.lowering import Lowered
from biqbin._search.evaluator import Evaluator
from biqbin._settings import Settings


def root_bound(form: Form, interrupt: Interrupt, recorder: Recorder | None = None) -> int:
    """By a short dense root. The exact penalty rests on it, and old checkpoints on that."""
    instance, settings = Instance(form), Settings(engine="dense")
    incumbent = Incumbent(instance)
    root = Node(b"", instance.highest, 0)
    if not out_of_reach(form, settings, Hooks()):
        evaluator = Evaluator(
            Context(instance, incumbent, settings, interrupt, patient=False, recorder=recorder)
        )
        if evaluator.evaluate(root) == []:
            return incumbent.cutoff
    return root.bound


def is_refuted(form: Form, interrupt: Interrupt, recorder: Recorder | None = None) -> bool:
    """Whether the relaxation has no feasible point, which shows soonest without the objective."""
    return root_bound(form._replace(edges=Edges()), interrupt, recorder) < 0


def exact_penalty(lowered: Lowered, interrupt: Interrupt) -> Lowered:
    """Fold the constraints into the objective, with a weight that root bounds show to suffice."""
    instance = Instance(lowered.form)
    incumbent = Incumbent(instance)
    polish(instance, incumbent, interrupt, 0, 1)
    return penalise(lowered, lambda form: root_bound(form, interrupt), incumbent.value)
