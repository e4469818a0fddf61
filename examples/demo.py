"""Solve two problems with a million and a quarter of a million unknowns."""

from time import perf_counter

import lcpfast
from lcpfast import gallery


def main() -> None:
    lcpfast.show_config()
    for title, problem in (
        ("A diagonally dominant grid problem", gallery.planted(gallery.grid_matrix(1000))),
        ("A membrane over an obstacle", gallery.obstacle(511)),
    ):
        start = perf_counter()
        result = lcpfast.solve(problem.M, problem.q)
        print(f"\n{title}: {len(problem.q):,} unknowns in {perf_counter() - start:.2f} s\n{result}")


if __name__ == "__main__":
    main()
