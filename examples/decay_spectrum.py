"""Find the rates in a noisy decay: python examples/decay_spectrum.py [picture.png]

The signal is a sum of exponentials with weights that are not negative. On a fine grid of rates
their columns are nearly parallel, which is too much for the normal equations.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import lcpfast

TIMES, RATES = np.linspace(0, 8, 800), np.geomspace(0.05, 50, 200)
TRUE_RATES, TRUE_WEIGHTS = np.array([0.4, 2.5, 15]), np.array([1.0, 2, 1.5])


def main(picture: str = "decay_spectrum.png") -> lcpfast.LsqResult:
    noise = 1e-3 * np.random.default_rng(0).standard_normal(len(TIMES))
    signal = np.exp(-np.outer(TIMES, TRUE_RATES)) @ TRUE_WEIGHTS + noise
    A = np.exp(-np.outer(TIMES, RATES))
    result = lcpfast.solve_lsq(A, signal)
    print(f"{result.status.name}: misfit {result.rnorm:.4f}, noise {np.linalg.norm(noise):.4f}")

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    decay, spectrum = figure.subplots(1, 2)
    decay.semilogy(TIMES, signal, ".", color="lightgrey", label="measured")
    decay.semilogy(TIMES, A @ result.x, label="fitted")
    decay.set(xlabel="time", ylabel="signal")
    spectrum.semilogx(RATES, result.x.cumsum(), drawstyle="steps-post", label="fitted")
    spectrum.plot(TRUE_RATES, TRUE_WEIGHTS.cumsum(), "ko", label="true")
    spectrum.set(xlabel="rate", ylabel="weight of the rates up to this")
    for axes in decay, spectrum:
        axes.legend()
    figure.savefig(picture, dpi=100)
    return result


if __name__ == "__main__":
    main(*sys.argv[1:2])
