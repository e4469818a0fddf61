"""The target on the autograd layers, with qpax beside them."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from typing import Any

import numpy as np

import lcpfast

from .figures import Figure
from .measure import Call, Timing, best_time
from .session import Session, Table

_PROBLEMS, _ROWS = 20_000, 10


def _stack() -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((_PROBLEMS, _ROWS, _ROWS))
    return A @ A.swapaxes(1, 2) + 0.1 * np.eye(_ROWS), rng.standard_normal((_PROBLEMS, _ROWS))


def _exact_gradient(M: Any, q: Any) -> Any:
    """Of x.sum() by q, by NumPy."""
    free = lcpfast.solve_batch(M, q).x > 0
    blocks = np.where(free[:, None] & free[..., None], M, np.eye(_ROWS))
    return -np.linalg.solve(blocks, free[..., None] * 1.0)[..., 0]


def _by_torch(M: Any, q: Any) -> Call:
    import torch

    data = [torch.tensor(each, requires_grad=True) for each in (M, q)]
    return lambda: torch.autograd.grad(lcpfast.torch.solve(*data).sum(), data)[1]


def _by_jax(M: Any, q: Any, solve: Any = None) -> Call:
    import jax

    jax.config.update("jax_enable_x64", True)
    solve, data = solve or lcpfast.jax.solve, jax.device_put((M, q))
    gradients = jax.jit(jax.grad(lambda data: solve(*data).sum()))
    return lambda: jax.block_until_ready(gradients(data))[1]


def _by_qpax(M: Any, q: Any) -> Call:
    import jax
    import qpax

    constraints = np.zeros((0, _ROWS)), np.zeros(0), -np.eye(_ROWS), np.zeros(_ROWS)
    tight = {"solver_tol": 1e-9, "target_kappa": 1e-9}  # by default it smooths its gradients
    return _by_jax(M, q, jax.vmap(lambda M, q: qpax.solve_qp_primal(M, q, *constraints, **tight)))


_LAYERS = {
    "lcpfast.torch": ("torch", _by_torch),
    "lcpfast.jax": ("jax", _by_jax),
    "qpax": ("qpax", _by_qpax),
}


def _measure(name: str, seconds: float) -> tuple[float, float, float]:
    """Its time, that of solve_batch, and the share of problems whose gradient is right."""
    M, q = _stack()
    call, exact = _LAYERS[name][1](M, q), _exact_gradient(M, q)
    errors = np.abs(np.asarray(call()) - exact).max(axis=1) / np.abs(exact).max(axis=1).clip(1)
    calls = call, lambda: lcpfast.solve_batch(M, q)
    rounds = [[best_time(each, seconds, 2) for each in calls] for _ in range(3)]
    return *np.min(rounds, axis=0).tolist(), float(np.mean(errors < 1e-4))


def g1(session: Session) -> Iterator[Figure]:
    """Each framework gets a new process, as its threads would disturb later timings and forks."""
    rows = []
    for name, (package, _) in _LAYERS.items():
        if not find_spec(package):
            session.progress(f"skipping {name}, which needs: pip install {package}")
            continue
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, batch, right = pool.submit(_measure, name, session.seconds).result()
        rows.append({"layer": name, "both passes": Timing(seconds), "right": f"{right:.2%}"})
        if name != "qpax" and right < 1:
            raise RuntimeError(f"{name} has wrong gradients")
        if name == "lcpfast.torch":
            yield Figure("lcpfast.torch, 20,000 of n = 10", seconds, "solve_batch", batch, 4)
    if rows:
        session.tables.append(Table("Autograd layers", rows))
