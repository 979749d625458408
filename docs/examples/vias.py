"""Put crossing wires on the two layers of a board, with the fewest vias between the layers."""

from collections import Counter
from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import numpy as np

import biqbin

rng = np.random.default_rng(2)
starts = rng.random((28, 2))
steps = rng.random((28, 2)) - starts
# Each crossing is a spin, which says whether the first of its two wires is on top.
stops, crossings = [[] for _ in starts], 0
for a, b in combinations(range(len(starts)), 2):
    s, t = np.linalg.solve(np.column_stack([steps[a], -steps[b]]), starts[b] - starts[a])
    if 0 < s < 1 and 0 < t < 1:
        stops[a].append((s, crossings, 1))
        stops[b].append((t, crossings, -1))
        crossings += 1
# Between two crossings a wire needs (1 - its layer here * its layer there) / 2 vias.
couplings, gaps = Counter(), [gap for wire in stops for gap in pairwise(sorted(wire))]
for (_, i, p), (_, j, q) in gaps:
    couplings[i, j] -= p * q / 2
result = biqbin.solve(biqbin.Problem(couplings, None, len(gaps) / 2, spin=True, size=crossings))
print(f"{crossings} crossings need {result.objective} vias: {result.status}")

figure, axes = plt.subplots(figsize=(4.5, 4.5), layout="constrained")
for start, step, wire in zip(starts, steps, map(sorted, stops), strict=True):
    layers = [sign * (2 * result.x[i] - 1) for _, i, sign in wire] or [1]
    ends = [0, *((here[0] + there[0]) / 2 for here, there in pairwise(wire)), 1]
    for k, layer in enumerate(layers):
        piece = start + np.outer(ends[k : k + 2], step)
        axes.plot(*piece.T, color="C3" if layer > 0 else "C0", zorder=layer)
        if k and layer != layers[k - 1]:
            axes.plot(*piece[0], "ko", markersize=4)
axes.set(title=f"{result.objective} vias for {crossings} crossings", xticks=[], yticks=[])
figure.savefig("vias.png")
