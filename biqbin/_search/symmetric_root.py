"""The root from which the search of a symmetric problem starts again."""

from __future__ import annotations

from collections.abc import Iterator

from biqbin._engines.proof.recorder import Recorder, in_parts
from biqbin._engines.protocol import SYMMETRY_TRIES, Context, Node
from biqbin._log import log
from biqbin._native.instance import Instance
from biqbin._search.lemmas import lemma
from biqbin._search.quick_bound import quick_bound
from biqbin._search.scheduler.orbits import NodeSymmetry

# Up to this many vertices, the bounds by odd sums take a few seconds at most.
MOST_VERTICES = 500
# A symmetric graph has few distinct eigenvalues, so Lanczos's method finds them to this share.
EXCESS = 1e-5


def symmetric_root(context: Context, bound: int) -> Node | None:
    """None if the problem has no symmetry after all."""
    if not (count := len(NodeSymmetry(context, b"").generators)):
        return None
    log.info("the search starts again, with %d generator(s) of symmetry", count)
    if not context.instance.form.constrained and context.instance.n <= MOST_VERTICES:
        bound = min([bound, *_bounds_by_odd_sums(context)])
    return Node(b"", bound, bound, symmetry_tries=SYMMETRY_TRIES)


def _bounds_by_odd_sums(context: Context) -> Iterator[int]:
    from biqbin._structure.odd_sums import PARTS, with_odd_squares

    step = context.instance.step
    for form, offset, added in with_odd_squares(context.instance):
        rest, steps = Instance(form), list[bytes]()
        inner = context.recorder and Recorder(form.n, 0, steps.append)
        own = quick_bound(rest, context.settings, context.interrupt, inner, EXCESS)
        bound = (offset + own) // (2 * PARTS * step) * step
        if context.recorder:
            parts = in_parts([(range(form.n), lemma(rest, steps, own))], 1)
            context.recorder.squares(bound, 2 * PARTS, added, parts)
        yield bound
