"""Judge an annealer by the true low spectrum of the problem that it samples."""

import dimod
import matplotlib.pyplot as plt
import numpy as np

from biqbin.sampler import BiqBinSampler

model = dimod.generators.ran_r(3, 30, seed=1)
exact = BiqBinSampler().sample(model, solutions=200)
levels, degeneracy = np.unique(exact.record.energy, return_counts=True)
levels, degeneracy = levels[:-1], degeneracy[:-1]  # the list may end within its last level
print("levels", levels, "hold", degeneracy, "states")

annealed = dimod.SimulatedAnnealingSampler().sample(model, num_reads=60, num_sweeps=20)
found = [np.sum(annealed.aggregate().record.energy == level) for level in levels]
figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
axes.bar(levels, degeneracy, 1.5, color="lightgrey", label="all states, proven")
axes.bar(levels, found, 1.5, label="found by 60 short anneals")
axes.set(xlabel="energy", ylabel="states")
axes.legend()
figure.savefig("spectrum.png")
