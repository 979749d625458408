"""A node by linear programming: propagate, solve, fix by reduced costs, and search below it."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from biqbin._engines.linear import ENTRY_SECONDS, TERM_SECONDS
from biqbin._engines.linear.branching import Branching
from biqbin._engines.linear.cuts import deepest, separate
from biqbin._engines.linear.dives import Dives
from biqbin._engines.linear.gomory import Gomory
from biqbin._engines.linear.linearisation import Constraint, Derivation, Terms, linearisation_of
from biqbin._engines.linear.program import FREE, Program
from biqbin._engines.linear.proving import DefinedRows
from biqbin._engines.linear.refinement import BLUR, Model, refined
from biqbin._engines.linear.relaxation import Relaxation
from biqbin._engines.linear.search import Search
from biqbin._engines.linear.whole_integers import keeps_whole, wide_integers
from biqbin._engines.proof.recorder import Origin, Recorder, Step
from biqbin._engines.protocol import Bound, Context, Node, Split, Subtree
from biqbin._engines.subtree.engine import SubtreeEngine
from biqbin._records import NamedTuple

# The root gets fewer rounds of cuts than this.
CUT_ROUNDS = 50
# It stops sooner if three rounds close less than this share of the gap.
CUT_PROGRESS = 0.01
# A round tries Gomory cuts for this many variables.
GOMORY_ROWS = 50
# A long solve of the root shows its bound after this much work, and then after a fifth more.
SLICE_WORK = 10_000_000
# It is taken to have stalled after this many of those slices.
ROOT_SLICES = 60
# Refinements may take this share of the engine's time, so they cost little where ties are few.
REFINING_SHARE = 0.5
# A child's warm start holds the branching variable, its value and the bound at the parent.
_PARENT = struct.Struct("<idd")


class _Stage(NamedTuple):
    """A model with its solvers. The first is the whole core's, and each later one a refinement."""

    model: Model
    program: Program
    lp: Relaxation
    branching: Branching
    tree: Search
    dives: Dives
    cuts: list[Constraint]
    # The stage serves the nodes that have all of these joins.
    joins: set[tuple[bytes]]
    integers: list[Terms]


class LinearEngine(SubtreeEngine):
    _tree: Search

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._incumbent = context.incumbent
        self._model = linearisation_of(context.instance, bool(context.recorder))
        self._stages: list[_Stage] = []
        self._add_stage(Model.of(self._model), b"")
        self._has_cuts = False
        self._defined: DefinedRows | None = None
        self._refining_seconds = 0.0
        self._bound = math.inf  # This is the bound of the current node, in its stage's units.

    def _add_stage(self, model: Model, path: bytes) -> None:
        context = self._context
        program = Program(model)
        integers = wide_integers(model.objective, model.rows, model.variables)
        lp = Relaxation(program, model.scale * context.instance.step, context.interrupt, integers)
        branching = Branching(program, lp)
        tree = Search(program, lp, branching)
        tree.work_seconds = ENTRY_SECONDS
        dives = Dives(context, lambda: self._goal, program, lp, branching, tree)
        joins = set(struct.iter_unpack("8s", path))
        self._stages.append(_Stage(model, program, lp, branching, tree, dives, [], joins, integers))
        self._enter(self._stages[-1])
        context.seconds += TERM_SECONDS * sum(len(row.terms) for row in model.rows)

    def _enter(self, stage: _Stage) -> None:
        self._stage = stage
        _, self._program, self._lp, self._branching, self._tree, self._dives, *_ = stage

    def bounds(self, node: Node) -> Iterator[Bound | None]:
        self._enter(self._stages[0])
        if not self._has_cuts:
            self._has_cuts = True
            yield from self._cut_root()
        if self._is_estimate_due:
            self._estimate()
        joins = set(struct.iter_unpack("8s", node.path)) if len(self._stages) > 1 else set()
        while not self._stages[-1].joins <= joins:
            self._stages.pop()
        self._enter(self._stages[-1])
        program, variables, first = self._program, self._model.variables, True
        feasible = program.load(node.path)
        self._lp.trace.clear()
        while feasible and FREE in program.values[:variables]:
            self._bound = self._solve()
            if first and len(node.warm) == _PARENT.size:
                variable, was, bound = _PARENT.unpack(node.warm)
                self._branching.note(variable, node.path[-4] & 1, was, bound - self._bound)
            if self._bound >= self._goal and not self._branching.fractional_variables():
                self._incumbent.offer(self._tree.rounded())
            yield self._proven(node, self._bound)
            if self._is_tied() and self._refine():
                program, first = self._program, False
                feasible = program.load(node.path)
                continue
            fixed, first = program.fix_by_costs(self._goal), False
            feasible = fixed >= 0
            is_settled = not fixed or self._lp.has_point_in_box()
            if feasible and is_settled and FREE in program.values[:variables]:
                self._find_solutions()
                yield None
                return
        if feasible:
            self._incumbent.offer(bytes([0, *program.values[:variables]]))
        yield self._bound_of(node, self._incumbent.cutoff)

    def split(self, node: Node) -> Split | Subtree:
        if self._most_nodes:
            self._tree.bound = self._bound
            with self._tracing():
                searched, left = self._search(), self._tree.open_nodes()
            bounds = (node.bound if b == math.inf else self._value_at_most(b) for _, b in left)
            open_nodes = [(path, bound) for (path, _), bound in zip(left, bounds, strict=True)]
            return self._handed_back(node, open_nodes, searched)
        self._handed_back(node, [(self._program.path, node.bound)], 0)
        self._solve()
        variable = self._branching.variable(self._bound, self._goal)
        was = self._lp.point[variable]
        self._count()
        model = self._stage.model
        guess = (model.offset + self._bound) / model.scale
        warm = _PARENT.pack(variable, was, self._bound)
        return Split(self._program.path, 0, variable + 1, int(was > 0.5), guess, warm)

    @property
    def _goal(self) -> float:
        return self._stage.model.goal_for(self._incumbent.cutoff + self._context.instance.step)

    def _value_at_most(self, bound: float) -> int:
        return self._whole(self._stage.model.value_at_most(bound))

    def _is_tied(self) -> bool:
        """Whether the simplex method's errors exceed a step, and may be all of the node's gap."""
        context, model = self._context, self._stage.model
        blur, step = BLUR * model.mass, model.scale * context.instance.step
        is_within = blur > max(step, self._bound - self._goal)
        is_affordable = self._refining_seconds <= REFINING_SHARE * context.seconds
        return is_within and is_affordable and not context.recorder

    def _refine(self) -> bool:
        """Go on with a new stage for the current node, if its last multipliers make a good one."""
        context, stage, began = self._context, self._stage, self._context.seconds
        with_objective, multipliers = self._lp.last_proof()
        if not with_objective:
            return False
        box, step = bytes(self._program.values[:-1]), context.instance.step
        model = refined(stage.model, stage.cuts, multipliers, box, self._incumbent.cutoff + step)
        context.seconds += TERM_SECONDS * (len(box) + len(stage.model.rows))
        if model:
            self._add_stage(model, self._program.path)
        self._refining_seconds += context.seconds - began
        return model is not None

    def _aim(self) -> None:
        self._tree.goal = self._goal

    def _solution(self) -> bytes:
        return self._tree.solution()

    def _solve(self, work: int | None = None) -> float:
        with self._tracing():
            bound = self._lp.solve(self._goal, work)
        self._count()
        return bound

    @contextmanager
    def _tracing(self) -> Iterator[None]:
        """A proof has all that is done for a node since it was loaded, but no heuristics."""
        self._lp.trace.is_on = bool(self._context.recorder)
        yield
        self._lp.trace.is_on = False

    def _proven(self, node: Node, bound: float) -> Bound | None:
        if not bound < math.inf:
            return None
        cutoff = self._incumbent.cutoff
        return self._bound_of(node, cutoff if bound == -math.inf else self._value_at_most(bound))

    def _record_below(self, recorder: Recorder, node: Node, value: int, left: Subtree) -> None:
        self._defined = self._defined or DefinedRows(recorder, self._model)
        rows, trace = self._defined.with_cuts(self._stage.cuts), self._lp.trace.encoded()
        recorder.subtree(Step.LINEAR_TREE, rows, node.path, value, left.paths, trace)

    def _find_solutions(self) -> None:
        if self._context.settings.heuristics:
            self._dives.keep_up()
            self._count()

    def _cut_root(self) -> Iterator[Bound | None]:
        """Every rank does this once. The root's bounds and cuts hold for any node."""
        program, lp, bounds = self._program, self._lp, list[float]()
        is_open = program.load(b"")
        while is_open:
            for turn in range(ROOT_SLICES):
                lp.trace.clear()
                bound = self._solve(int(SLICE_WORK * 1.2**turn))
                yield self._proven(Node(b"", 0, 0), bound)
                if not lp.unfinished:
                    break
            bounds.append(bound)
            if not self._context.recorder and program.fix_by_costs(self._goal) < 0:
                return
            cuts = [] if self._has_stalled(bounds) else self._cuts()
            self._find_solutions()
            yield None
            if is_open := bool(cuts):
                program.add_rows(cuts)
                self._stage.cuts.extend(cuts)
                lp.take_new_rows()
        lp.solve(self._goal, SLICE_WORK)
        lp.discard_slack_cuts()

    def _has_stalled(self, bounds: list[float]) -> bool:
        if len(bounds) < 4:
            return False
        # Without a good solution the gap says little, so the gain so far stands in for it.
        gap = min(bounds[-1] - self._goal, 5 * (bounds[0] - bounds[-1]))
        return len(bounds) >= CUT_ROUNDS or not bounds[-4] - bounds[-1] > CUT_PROGRESS * gap

    def _cuts(self) -> list[Constraint]:
        model, x, rows = self._model, self._lp.point, self._lp.tight_rows()
        # The checker of proofs takes only cuts that hold whatever the root has fixed.
        box = self._stage.model.box if self._context.recorder else bytes(self._program.values)
        cuts = separate(model, x, rows, box)
        for terms, least, numbers, factors, divisor, turned in Gomory(
            self._program, self._lp, box
        ).cuts(GOMORY_ROWS):
            origin = Derivation([(Origin.EARLIER, r) for r in numbers], factors, divisor, turned)
            cuts.append(Constraint(terms, least, False, origin))
        self._context.seconds += TERM_SECONDS * sum(2 * len(cut.terms) for cut in cuts)
        cuts = [cut for cut in cuts if keeps_whole(cut, self._stage.integers)]
        return deepest(cuts, x, 50 + model.variables)
