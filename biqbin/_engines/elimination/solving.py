"""The optimum along a plan, and a cut that has it, within a budget of memory."""

from __future__ import annotations

from biqbin._engines.elimination.table import Plan, Table
from biqbin._native.runtime import Interrupt

# The memory budget must hold this many tables.
LEAST_TABLES = 3
# At least this many steps before a stored table are searched through, and not stored.
SHORTEST_TRACE = 4
# At most this many are, since that search doubles with each step.
LONGEST_TRACE = 14


def best_cut(plan: Plan, instruction_set: str, budget: float, interrupt: Interrupt) -> bytes | None:
    """Keep tables at intervals, and go back through them, computing again what lies between.

    None if the interrupt came first.
    """
    reach = min(max(plan.width // 2, SHORTEST_TRACE), LONGEST_TRACE)
    room = max(int(min(budget / plan.table_bytes, plan.steps)), LEAST_TABLES)
    sides, end, kept = bytearray(plan.steps + 1), plan.steps, [Table(plan, instruction_set)]
    while end:
        last = kept[-1]
        if end - last.done <= reach:
            kept.pop().trace(end, sides)
            end = last.done
            continue
        stretches = -(-(end - last.done) // reach)
        table = last.copy(interrupt)
        if not table.advance(last.done + reach * _stride(stretches, room - len(kept)), interrupt):
            return None
        kept.append(table)
    return plan.cut(sides)


def _stride(stretches: int, room: int) -> int:
    """Binomial checkpointing (Griewank, 1992): with room for c more tables and r passes, one can
    go back through C(c + r, c) stretches."""
    passes, covered, ahead = 0, 1, 1
    while covered < stretches:
        passes += 1
        ahead, covered = covered, covered * (room + passes) // passes
    return min(ahead, stretches - 1)
