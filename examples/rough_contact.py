"""Press a rough sphere into an elastic solid: python examples/rough_contact.py [m] [picture.png]

A pressure anywhere moves the surface everywhere, so M is dense: at m = 256 it would take 34 GB. But
it is a convolution, which two FFTs apply.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import lcpfast


def compliance(m: int) -> LinearOperator:
    """Boussinesq's 1 / r between cells, and its mean over a square for a cell's own pressure."""
    offsets = fft.fftfreq(2 * m, 1 / (2 * m))  # twice the size, so that nothing wraps around
    distance = np.hypot(offsets[:, None], offsets)
    distance[0, 0] = 1 / (4 * np.arcsinh(1))
    spectrum = fft.rfft2(1 / (m * distance))

    def displacement(pressure: np.ndarray) -> np.ndarray:
        return fft.irfft2(spectrum * fft.rfft2(pressure.reshape(m, m), distance.shape))[:m, :m]

    return LinearOperator((m * m, m * m), displacement, dtype=float)


def main(m: int = 256, picture: str = "rough_contact.png") -> list[lcpfast.Result]:
    gap = lcpfast.gallery.half_space(m).q + 0.6  # of the rough sphere, before it is pressed
    solver, figure = lcpfast.Solver(compliance(m)), Figure(figsize=(9, 3.4), layout="constrained")
    results = []
    for axes, depth in zip(figure.subplots(1, 3), (0.05, 0.15, 0.4), strict=True):
        results.append(result := solver.solve(gap - depth))
        title = f"Depth {depth}: {np.mean(result.x > 0):.1%} touches"
        axes.imshow(np.ma.masked_equal(result.x.reshape(m, m), 0), cmap="inferno_r")
        axes.set(title=title, xticks=[], yticks=[])
        print(f"{title}; {result.status.name} in {result.iterations} iterations")
    figure.savefig(picture, dpi=100)
    return results


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
