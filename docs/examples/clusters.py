"""Cluster transmitters by their distances, and give them the fewest channels that do not clash."""

import matplotlib.pyplot as plt
import networkx
import numpy as np

import biqbin

rng = np.random.default_rng(1)
places = np.repeat([[0, 0], [9, 1], [4, 8]], 16, axis=0) + rng.normal(0, 1.9, (48, 2))
distances = np.linalg.norm(places[:, None] - places, axis=2).round(1)
clusters = biqbin.solve(biqbin.Problem.clustering(distances, near=3, far=6, k=3))
clashes = networkx.from_numpy_array((distances > 0) & (distances < 2.5))
channels = biqbin.solve(biqbin.Problem.colouring(clashes))
print(f"clusters: {clusters.status}; {channels.objective} channels: {channels.status}")

figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3.4), layout="constrained")
left.scatter(*places.T, c=clusters.x, cmap="tab10", vmax=10)
left.set(title="3 clusters", xticks=[], yticks=[])
networkx.draw_networkx_edges(clashes, dict(enumerate(places)), ax=right, edge_color="lightgrey")
right.scatter(*places.T, c=channels.x, cmap="tab20", vmax=20, zorder=2)
right.set(title=f"{channels.objective} channels")
figure.savefig("clusters.png")
