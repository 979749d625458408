"""Binarise a noisy image exactly: a data term for each pixel, a penalty for unequal neighbours."""

from __future__ import annotations

import argparse
import time

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

import biqbin


def noisy_picture(side: int, noise: float, seed: int) -> NDArray[np.int64]:
    """Rings and a bar, in grey levels around 0 and 100."""
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    clean = (np.hypot(x + 0.1, y) % 0.36 < 0.18) ^ (abs(x - y - 0.3) < 0.15)
    grey = 100 * clean + np.random.default_rng(seed).normal(0, noise, clean.shape)
    return np.asarray(np.rint(grey), dtype=np.int64)


def binarise(grey: NDArray[np.int64], penalty: int) -> biqbin.Result:
    """With spins s, a pixel pays (50 - grey) s, and a pair of neighbours -penalty s s'."""
    line = sparse.eye(len(grey), k=1, dtype=int)
    neighbours = sparse.kronsum(line, line)
    return biqbin.solve(biqbin.Problem(-penalty * neighbours, 50 - grey.ravel(), spin=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=512)
    parser.add_argument("--noise", type=float, default=80)
    parser.add_argument("--penalty", type=int, default=50)
    parser.add_argument("--picture", help="draw the input and the answer here")
    options = parser.parse_args()
    grey, began = noisy_picture(options.side, options.noise, 0), time.perf_counter()
    result = binarise(grey, options.penalty)
    print(f"{result.status}, energy {result.objective}, in {time.perf_counter() - began:.2f} s")
    if options.picture:
        from matplotlib.image import imsave

        answer = 100 * np.reshape(result.x or [], grey.shape)
        imsave(options.picture, np.hstack([grey, answer]), vmin=-50, vmax=150, cmap="gray")


if __name__ == "__main__":
    main()
