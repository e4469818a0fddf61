"""The tables of the five papers: each cell is our figure, then the published one in brackets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import lcpfast
from lcpfast import gallery

from . import published
from .session import Session, Table


def _cell(mine: Any, printed: Any) -> str:
    return f"{mine} [{printed}]"


def _sweeps(result: lcpfast.Result) -> Any:
    return result.iterations if result.success else result.status.name


def kappel_watson(session: Session) -> Iterator[Table]:
    finite: dict[str, dict[str, Any]] = {
        "test": {"method": "ma", "select": "test"},
        "max": {"method": "ma"},
        "block": {"method": "bma"},
    }
    fixed_point = {"method": "fixed-point", "omega": 1, "max_iter": 10_000}
    plain, primed = [], []
    for (kind, n), printed in published.FAILURES_1984.items():
        if n == 20 and not session.full:  # drawing these takes minutes
            continue
        problems = [gallery.kappel_watson(n, kind, seed) for seed in range(100)]
        row: dict[str, Any] = {"generator": kind, "n": n}
        primed_row, sweeps = row.copy(), []
        printed_primed = published.FAILURES_THETA_PRIME_1984[kind, n]
        for k, (name, options) in enumerate(finite.items()):
            right, wrong = (
                [lcpfast.solve(*problem, theta=theta, **options) for problem in problems]
                for theta in ("radius", "largest")
            )
            row[name] = _cell(_failures(right), printed[k])
            primed_row[name] = _cell(_failures(wrong), printed_primed[k])
            sweeps += [
                b.iterations / a.iterations
                for a, b in zip(right, wrong, strict=True)
                if a.iterations
            ]
        iterated = [lcpfast.solve(*problem, **fixed_point) for problem in problems]
        plain.append(row | {"fixed point": _cell(_failures(iterated), printed[3])})
        primed.append(primed_row | {"median share of θ's sweeps": f"{np.median(sweeps):.2f}"})
    yield Table("Kappel and Watson 1984: failures in 100 problems, on our own generators", plain)
    yield Table("Kappel and Watson 1984: the same with their incorrect θ′", primed)


def _failures(results: list[lcpfast.Result]) -> int:
    return sum(not result.success for result in results)


def _bound(M: Any, method: str) -> int:
    result = lcpfast.solve(M, -np.ones(len(M)), method=method, max_iter=0)
    return int((len(M) - 1) * result.info["cycles"][0]["N"])


def hadjidimos_tzoumas(session: Session) -> Iterator[Table]:
    for make, table in (
        (gallery.tridiagonal, published.TRIDIAGONAL_2009),
        (gallery.hilbert, published.HILBERT_2009),
    ):
        rows = []
        for n, (condition, bounds, sweeps) in table.items():
            row = {"n": n, "κ": _cell(f"{np.linalg.cond(make(n).M):.6g}", condition)}
            for method, theirs in zip(("ma", "nsema"), bounds, strict=True):
                row[f"(n-1) N, {method}"] = _cell(_bound(make(n).M, method), theirs or "-")
            for method, theirs in zip(("ma", "bma", "nsema", "nsebma"), sweeps, strict=True):
                results = [
                    lcpfast.solve(*make(n, s), method=method, max_iter=10**6) for s in range(15)
                ]
                median = np.median([r.iterations if r.success else np.inf for r in results])
                row[method] = _cell(int(median) if median < np.inf else ">1e6", theirs or ">1e6")
            rows.append(row)
        yield Table(f"Hadjidimos and Tzoumas 2009, {make.__name__}: median sweeps over 15 q", rows)


def _sweeps_until(problem: gallery.Example, done: Any, **options: Any) -> lcpfast.Result:
    return lcpfast.solve(*problem, tol=0, callback=lambda state: done(state.x), **options)


def h_plus(session: Session) -> Iterator[Table]:
    rows = []
    for stencil, by_size in published.H_PLUS_2012.items():
        for m, (rho, *counts) in zip(range(5, 26, 5), zip(*by_size, strict=True), strict=True):
            problem = gallery.interior(gallery.grid_matrix(m, *stencil))
            row = {"grid": str((m, *stencil))}
            row["ρ"] = _cell(f"{lcpfast.analyze(problem.M).rho:.3f}", rho)
            row["sebma"] = _cell(_sweeps(lcpfast.solve(*problem, method="sebma")), 3)
            for share, theirs in zip((0.5, 1), counts, strict=True):
                result = _sweeps_until(
                    problem, lambda x, known=problem.x: np.abs(x - known).max() <= 2e-15,
                    method="mgs", omega=share * problem.M.diagonal(),
                )  # fmt: skip
                row[f"mgs, Ω = {share} D"] = _cell(result.iterations, theirs)
            rows.append(row)
    yield Table("Hadjidimos, Lapidakis and Tzoumas 2012: sweeps", rows)


def aor_radius(M: Any, r: float, w: float) -> float:
    D, L, U = np.diag(np.diag(M)), -np.tril(M, -1), -np.triu(M, 1)
    step = np.linalg.solve(D - r * L, (1 - w) * D + (w - r) * L + w * U)
    return float(np.abs(np.linalg.eigvals(step)).max())


def liu_li(session: Session) -> Iterator[Table]:
    M, rows = gallery.liu_li().M, []
    for name, (gamma, beta, printed) in published.RADII_LIU_LI.items():
        multiples = -(np.multiply(gamma, M[:, 0]) + beta)
        row = {"preconditioner": name}
        for (r, w), theirs in zip(published.AOR_LIU_LI, printed, strict=True):
            radius = aor_radius(M + np.outer(multiples, M[0]), r, w)
            row[f"r = {r}, w = {w}"] = _cell(f"{radius:.4f}", theirs)
        rows.append(row)
    yield Table("Liu and Li 2012: spectral radii of AOR", rows)
    counts = []
    for n, printed in list(published.SWEEPS_LIU_LI.items())[: None if session.full else 3]:
        problem, index = gallery.liu_li_toeplitz(n), np.arange(n)
        ends, inner = np.isin(index, (1, n - 1)), (index > 1) & (index < n - 1)
        variants: dict[str, dict[str, Any]] = {
            "gaor": {"method": "gaor"},
            "pgaor": {"method": "pgaor", "gamma": ends, "beta": inner * 0.999 / (n + 2)},
            "pgaor, β = 0.45": {"method": "pgaor", "gamma": ends, "beta": inner * 0.45},
            "pgaor, β = -0.45": {"method": "pgaor", "gamma": ends, "beta": inner * -0.45},
        }

        def done(x: Any, problem: gallery.Example = problem) -> bool:
            return bool(x.any() and abs(x @ (problem.M @ x + problem.q)) <= 1e-8)

        row: dict[str, Any] = {"n": n}
        for (name, options), theirs in zip(variants.items(), (*printed, printed[-1]), strict=True):
            result = _sweeps_until(problem, done, alpha=0.99, max_iter=2000, **options)
            stopped = result.status is lcpfast.Status.STOPPED
            row[name] = _cell(result.iterations if stopped else result.status.name, theirs or "-")
        counts.append(row)
    yield Table("Liu and Li 2012: sweeps on the Toeplitz problem, until |x w| <= 1e-8", counts)


def kumar(session: Session) -> Iterator[Table]:
    matrices = {
        "symmetric": gallery.grid_matrix,
        "nonsymmetric": lambda m: gallery.grid_matrix(m, 4, -1.5, -0.5),
        "upper": gallery.upper_grid_matrix,
    }
    rows = []
    for name, methods in published.ACCELERATED_2024.items():
        for place, m in enumerate((100, 200, 400, 800, 1000)[: None if session.full else 2]):
            problem = gallery.interior(matrices[name](m))

            def gap(x: Any, problem: gallery.Example = problem) -> float:
                return float(np.linalg.norm(np.minimum(x, problem.M @ x + problem.q)))

            row: dict[str, Any] = {"matrix": name, "n": m * m}
            for method, (alpha, counts, residuals) in methods.items():
                result = _sweeps_until(
                    problem, lambda x, gap=gap: gap(x) < 1e-5, method=method, z0=2 - problem.x,
                    omega=problem.M.diagonal() / (2 * alpha**2),
                    **({"alpha": alpha} if method.endswith("sor") else {}),
                )  # fmt: skip
                mine = f"{result.iterations}, {1e6 * gap(result.x):.3f}"
                row[method] = _cell(mine, f"{counts[place]}, {residuals[place]}")
            rows.append(row)
    yield Table("Kumar, Deepmala and Das 2024: sweeps, and the residual times 1e6", rows)


def improvements(session: Session) -> Iterator[Table]:
    rows = []
    for method, option in (
        *((name, {"sign_test": "sharp"}) for name in ("ma", "bma", "nsema", "nsebma")),
        ("fixed-point", {"acceleration": "anderson"}),
    ):
        problems = [gallery.tridiagonal(50, seed) for seed in range(15)]
        plain, improved = (
            int(np.median([_sweeps(lcpfast.solve(*p, method=method, **extra)) for p in problems]))
            for extra in ({}, option)
        )
        rows.append({
            "method": method, "option": "{}={!r}".format(*next(iter(option.items()))),
            "without": plain, "with": improved, "share": f"{improved / plain:.2f}",
        })  # fmt: skip
    yield Table("What the two improvements save: median sweeps on tridiagonal(50) over 15 q", rows)


def run(session: Session) -> None:
    for paper in kappel_watson, hadjidimos_tzoumas, h_plus, liu_li, kumar, improvements:
        session.progress(f"tables: {paper.__name__}")
        session.tables += paper(session)
