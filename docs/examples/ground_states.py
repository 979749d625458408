"""All ground states of a +-J spin glass, and the spins that they leave free."""

import matplotlib.pyplot as plt
import numpy as np

import biqbin

side, rng = 12, np.random.default_rng(3)
site = np.arange(side * side).reshape(side, side)
couplings = {
    (a, b): rng.choice([-1, 1])
    for axis in (0, 1)
    for a, b in zip(site.flat, np.roll(site, 1, axis).flat, strict=True)
}
glass = biqbin.Problem(couplings, spin=True)
result = biqbin.solve(glass, solutions="optimal")
print(f"energy {result.objective}, {len(result.solutions)} states, {result.solutions_complete=}")

spins = 2 * np.array([solution["x"] for solution in result.solutions]) - 1
spins *= np.sign(spins @ spins[0] + 0.5).astype(int)[:, None]  # each state has a mirror image
figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
left.imshow(spins[0].reshape(side, side), cmap="binary")
left.set(title="A ground state", xticks=[], yticks=[])
figure.colorbar(right.imshow(abs(spins.mean(axis=0)).reshape(side, side), vmin=0))
right.set(title=f"|mean spin| over {len(spins)} states", xticks=[], yticks=[])
figure.savefig("ground_states.png")
