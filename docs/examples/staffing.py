"""How many people start each six-hour shift, if every missing pair of hands costs more."""

import matplotlib.pyplot as plt
import numpy as np

import biqbin

hours = np.arange(6, 22, 2)
demand = np.array([2, 5, 8, 9, 6, 7, 8, 3])
starts = hours[:-2]
covers = (starts <= hours[:, None]) & (hours[:, None] < starts + 6)

plan = biqbin.Problem(None, [10] * len(starts), bounds=(0, 6))
plan.add_constraint(np.ones(len(starts)), "<=", 15)
for row, wanted in zip(covers, demand, strict=True):
    plan.add_constraint(row, ">=", wanted, weight=4, penalty="quadratic")
result = biqbin.solve(plan, gap="1%")
print(f"start {result.x} at {starts} for a cost of {result.objective}: {result.status}")

figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
axes.bar(hours + 1, covers @ result.x, 1.9, label="on duty")
axes.stairs(demand, [*hours, 22], color="black", linewidth=2, label="demand")
axes.set(xlabel="hour", ylabel="people")
axes.legend()
figure.savefig("staffing.png")
