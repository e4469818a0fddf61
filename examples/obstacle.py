"""Plot a membrane stretched over a hemisphere: python examples/obstacle.py [m] [picture.png]"""

import sys

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

import lcpfast


def main(m: int = 255, picture: str = "obstacle.png") -> None:
    problem = lcpfast.gallery.membrane(m)
    with tqdm(total=10, bar_format="{l_bar}{bar}| {n:.1f} of {total} digits") as bar:

        def progress(state: lcpfast.State) -> None:
            bar.update(max(-np.log10(max(state.residual, 1e-10)) - bar.n, 0))

        result = lcpfast.solve(problem.M, problem.q, lower=problem.lower, callback=progress)
    height, contact = result.x.reshape(m, m), (result.x == problem.lower).reshape(m, m)

    axis = np.linspace(-2, 2, m + 2)[1:-1]
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    surface = figure.add_subplot(1, 2, 1, projection="3d", title="The membrane")
    surface.plot_surface(*np.meshgrid(axis, axis), height, cmap="viridis")
    plan = figure.add_subplot(1, 2, 2, aspect=1, title="Its contours and the contact region")
    plan.contourf(axis, axis, contact, [0.5, 1.5], colors="tab:orange")
    plan.contour(axis, axis, height, 12, linewidths=0.8)
    figure.savefig(picture, dpi=100)
    print(f"{result}\n{contact.sum()} of {m * m} points touch the obstacle; see {picture}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
