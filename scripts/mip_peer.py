"""Solve a file with HiGHS on the standard linearisation, as a peer for benchmark.py.

python scripts/benchmark.py graphs/* --peer 'HiGHS=python scripts/mip_peer.py {} 60'
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from fractions import Fraction

import highspy

import biqbin
from biqbin._problem.form import Edges
from biqbin._problem.lowering import Lowered, lower, raise_edges


class Linearisation:
    """A variable for each product, with McCormick's three inequalities."""

    def __init__(self, lowered: Lowered) -> None:
        form, highs = lowered.form, highspy.Highs()
        self.highs, self._columns = highs, {(i, i): i for i in range(form.n - 1)}
        for name, value in {"output_flag": False, "mip_rel_gap": 0.0}.items():
            highs.setOptionValue(name, value)
        for i in range(form.n - 1):
            highs.addVar(0, 1)
            highs.changeColIntegrality(i, highspy.HighsVarType.kInteger)
        for column, cost in self.linear(form.edges, lowered.unit).items():
            highs.changeColCost(column, cost)
        for edges, constant, equal in form.rows:
            most = -constant if equal else highspy.kHighsInf
            self.add_row(-constant, most, self.linear(edges, Fraction(1)))
        for p, q in zip(form.conflicts[0::2], form.conflicts[1::2], strict=True):
            terms = {literal // 2 - 1: 1.0 - 2 * (literal & 1) for literal in (p, q)}
            self.add_row(-highspy.kHighsInf, 1 - (p & 1) - (q & 1), terms)
        highs.changeObjectiveOffset(float(lowered.offset))
        if lowered.unit > 0:
            highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_row(self, least: float, most: float, terms: dict[int, float]) -> None:
        self.highs.addRow(least, most, len(terms), list(terms), list(terms.values()))

    def linear(self, edges: Edges, unit: Fraction) -> dict[int, float]:
        total: defaultdict[tuple[int, int], Fraction] = defaultdict(Fraction)
        for i, j, value in raise_edges(edges.merged(), unit):
            total[i, j] += Fraction(value)
        return {self._column(*pair): float(value) for pair, value in total.items() if value}

    def _column(self, i: int, j: int) -> int:
        if (i, j) not in self._columns:
            k = self._columns[i, j] = len(self._columns)
            self.highs.addVar(0, 1)
            self.add_row(-highspy.kHighsInf, 0, {k: 1, i: -1})
            self.add_row(-highspy.kHighsInf, 0, {k: 1, j: -1})
            self.add_row(-1, highspy.kHighsInf, {k: 1, i: -1, j: -1})
        return self._columns[i, j]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file")
    parser.add_argument("seconds", type=float)
    options = parser.parse_args()
    lowered = lower(biqbin.read(options.file))
    highs, maximise = Linearisation(lowered).highs, lowered.unit > 0
    highs.setOptionValue("time_limit", options.seconds)
    highs.setOptionValue("threads", 1)
    highs.run()
    info = highs.getInfo()
    print(f"Status = {highs.modelStatusToString(highs.getModelStatus())}")
    print(f"Nodes = {info.mip_node_count}")
    print(f"{'Maximum' if maximise else 'Minimum'} value = {info.objective_function_value:.12g}")
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        print(f"Proven bound = {max(-1e300, min(info.mip_dual_bound, 1e300)):.12g}")


if __name__ == "__main__":
    main()
