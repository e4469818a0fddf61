"""Firms enter a market as its demand grows: python examples/market.py [picture.png]

Each chooses its output to earn the most, given the others'. It produces nothing while its marginal
cost exceeds its marginal revenue, and all that it can while it is less.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import lcpfast

COSTS, CAPACITY, ELASTICITY = np.array([1.0, 1.6, 2.4, 3.5]), 4.0, 1.2


def margins(outputs: np.ndarray, demand: float) -> np.ndarray:
    total = outputs.sum()
    price = (demand / total) ** (1 / ELASTICITY)
    return COSTS + 0.1 * outputs**2 - price * (1 - outputs / (ELASTICITY * total))


def main(picture: str = "market.png") -> tuple[np.ndarray, np.ndarray]:
    demands, outputs = np.geomspace(1, 200, 100), [np.ones(len(COSTS))]
    for demand in demands:
        result = lcpfast.solve_nonlinear(margins, outputs[-1], upper=CAPACITY, args=demand)
        assert result.success
        outputs.append(result.x)
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.semilogx(demands, outputs[1:], label=[f"cost {cost}" for cost in COSTS])
    axes.set(xlabel="demand at a price of 1", ylabel="output")
    axes.legend()
    figure.savefig(picture, dpi=100)
    return demands, np.array(outputs[1:])


if __name__ == "__main__":
    main(*sys.argv[1:2])
