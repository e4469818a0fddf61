"""A rectifier with four ideal diodes and a smoothing capacitor, as a mixed LCP.

The three node voltages are free unknowns, whose rows are Kirchhoff's current law. Each diode's
current is complementary to its reverse voltage.
"""

import numpy as np

import lcpfast

PEAK, HERTZ, SOURCE_OHMS, LOAD_OHMS, STEP = 10.0, 50.0, 1.0, 100.0, 1e-4

# Nodes: the source's live end, and the load's two ends. The source's other end is the ground.
LOAD = np.array([0, 1, -1])
DIODES = np.array([[1, -1, 0], [0, -1, 0], [-1, 0, 1], [0, 0, 1]])  # anode minus cathode


def simulate(farads: float, steps: int = 600) -> tuple[np.ndarray, np.ndarray]:
    """Returns the source's and the load's voltage at each step of implicit Euler."""
    conductance = np.outer(LOAD, LOAD) * (1 / LOAD_OHMS + farads / STEP)
    conductance[0, 0] += 1 / SOURCE_OHMS
    M = np.block([[conductance, DIODES.T], [-DIODES, np.zeros((4, 4))]])
    solver = lcpfast.Solver(M, lower=np.repeat([-np.inf, 0], [3, 4]))
    source = PEAK * np.sin(2 * np.pi * HERTZ * STEP * np.arange(steps))
    output = np.zeros(steps)
    for k in range(1, steps):
        injected = farads / STEP * output[k - 1] * LOAD + [source[k] / SOURCE_OHMS, 0, 0]
        output[k] = LOAD @ solver.solve(np.append(-injected, np.zeros(4))).x[:3]
    return source, output


if __name__ == "__main__":
    for farads in 0, 1e-3:
        last_cycle = simulate(farads)[1][-200:]
        print(f"with {farads} F the load sees {last_cycle.min():.2f} to {last_cycle.max():.2f} V")
