"""Binarise a noisy image exactly: pixels follow their grey level, and neighbours each other."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse

import biqbin

side = 256
y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
rings = (np.hypot(x + 0.1, y) % 0.36 < 0.18) ^ (abs(x - y - 0.3) < 0.15)
grey = np.rint(100 * rings + np.random.default_rng(0).normal(0, 80, rings.shape))

line = scipy.sparse.eye(side, k=1, dtype=int)
neighbours = scipy.sparse.kronsum(line, line)
result = biqbin.solve(biqbin.Problem(-45 * neighbours, 50 - grey.ravel(), spin=True))
answer = np.reshape(result.x, grey.shape)
print(f"{result.status}; {np.mean(answer != rings):.1%} of the pixels differ from the original")

plt.imsave("binarise.png", np.hstack([grey, 100 * answer]), vmin=-50, vmax=150, cmap="gray")
