"""A pour and a collapsing pyramid: python examples/sphere_pile.py [spheres] [picture.png]

The spheres roll and slide, in the pyramid against rolling friction too. `Spheres.step` finds the
contacts of each step.
"""

import sys
from time import perf_counter

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import lcpfast
from lcpfast import gallery


def simulate(spheres: gallery.Spheres, steps: int) -> tuple[np.ndarray, list[lcpfast.Result]]:
    """Returns the centres at each step, and the results of the solves."""
    path, results = [spheres.centres], []
    for _ in range(steps):
        results.append(lcpfast.solve_contact(**spheres.step()))  # mass, H, f, w, friction and x0
        spheres.advance(results[-1])
        path.append(spheres.centres)
    return np.array(path), results


def draw(paths: list[np.ndarray], picture: str) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 17), np.linspace(0, np.pi, 11))
    ball = np.stack([np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)])
    rows = figure.subplots(len(paths), 3, squeeze=False, subplot_kw={"projection": "3d"})
    for path, row in zip(paths, rows, strict=True):
        colours = colormaps["viridis"](np.linspace(0.15, 0.95, path.shape[1]))
        reach, top = np.abs(path[..., :2]).max(), path[..., 2].max()
        for axes, step in zip(row, [0, len(path) // 2, len(path) - 1], strict=True):
            for centre, colour in zip(path[step], colours, strict=True):
                axes.plot_surface(*(ball + centre[:, None, None]), color=colour, linewidth=0)
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), zlim=(0, top))
            axes.set(title=f"step {step}", aspect="equal")
            axes.view_init(elev=15)
            axes.set_axis_off()
    figure.savefig(picture, dpi=100)


def main(count: int = 100, picture: str = "sphere_pile.png") -> None:
    scenes = {
        "pour": gallery.pour(count),
        "pyramid": gallery.collapsing_pyramid(round(count ** (1 / 3)), rolling=0.02),
    }
    paths = []
    for name, spheres in scenes.items():
        started = perf_counter()
        path, results = simulate(spheres, 150)
        solved, most = sum(r.success for r in results), max(len(r.x) for r in results)
        print(
            f"{name}: {solved} of {len(results)} steps solved in {perf_counter() - started:.1f} s, "
            f"with up to {most} forces"
        )
        paths.append(path)
    draw(paths, picture)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
