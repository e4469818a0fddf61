"""Price an American put with one LCP a time step, and compare with a binomial tree."""

import numpy as np

import lcpfast

SPOT, STRIKE, RATE, VOLATILITY, YEARS = 100.0, 100.0, 0.05, 0.2, 1.0


def by_finite_differences(points: int = 2000, steps: int = 1000) -> float:
    top = 4 * STRIKE
    M, payoff = lcpfast.gallery.american_put(points, steps, top, STRIKE, RATE, VOLATILITY, YEARS)
    solver, value = lcpfast.Solver(M, lower=payoff), payoff
    for _ in range(steps):
        value = solver.solve(-value).x
    return float(np.interp(SPOT, np.arange(points) * top / points, value))


def by_binomial_tree(steps: int = 2000) -> float:
    up, growth = np.exp(VOLATILITY * np.sqrt(YEARS / steps)), np.exp(RATE * YEARS / steps)
    chance = (growth - 1 / up) / (up - 1 / up)
    value = np.zeros(steps + 2)
    for step in range(steps, -1, -1):
        waiting = (chance * value[1:] + (1 - chance) * value[:-1]) / growth
        value = np.maximum(waiting, STRIKE - SPOT * up ** np.arange(-step, step + 1, 2))
    return float(value[0])


if __name__ == "__main__":
    print(f"finite differences {by_finite_differences():.3f}, tree {by_binomial_tree():.3f}")
