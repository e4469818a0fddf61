"""PETSc's reduced-space Newton method. Debian builds it for the system's Python, so this file
also runs as a script there, and then reports its own time."""

from __future__ import annotations

import glob
import io
import os
import subprocess
import sys
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np


@cache
def interpreter() -> tuple[str, dict[str, str]]:
    """A Python that can import petsc4py, and its environment."""
    debian = glob.glob("/usr/lib/petscdir/petsc*/*-real")
    candidates = [(sys.executable, dict(os.environ))]
    for folder in debian:
        paths = {"PETSC_DIR": folder, "PYTHONPATH": f"{folder}/lib/python3/dist-packages"}
        candidates.append(("/usr/bin/python3", os.environ | paths))
    for python, environment in candidates:
        probe = subprocess.run(
            [python, "-c", "import petsc4py"], env=environment, capture_output=True
        )
        if probe.returncode == 0:
            return python, environment
    raise ImportError("petsc4py")


class Job:
    def __init__(self, problem: Any) -> None:
        M, n, self.request = problem.M.tocsr(), len(problem.q), io.BytesIO()
        box = np.full(n, problem.lower), np.full(n, problem.upper)
        np.savez(self.request, M.indptr, M.indices, M.data, problem.q, *box)
        self.symmetric, self.seconds = abs(M - M.T).max() <= 1e-13 * abs(M).max(), np.inf
        self.easy = (abs(M).sum(axis=1) < 1.9 * M.diagonal()).all()

    def __call__(self) -> Any:
        python, environment = interpreter()
        krylov, preconditioner = (
            "cg" if self.symmetric else "gmres",
            "sor" if self.easy else "hypre",
        )
        command = [python, "-P", __file__, str(os.getpid()), krylov, preconditioner]
        done = subprocess.run(
            command, input=self.request.getvalue(), env=environment, capture_output=True, check=True
        )
        answer = np.frombuffer(done.stdout[-8 * (1 + self.size()) :])
        self.seconds = float(answer[0])
        return answer[1:]

    def size(self) -> int:
        return len(np.load(io.BytesIO(self.request.getvalue()))["arr_3"])


def _serve(parent: str, krylov: str, preconditioner: str) -> None:
    from petsc4py import PETSc

    indptr, indices, values, q, lower, upper = np.load(io.BytesIO(sys.stdin.buffer.read())).values()
    n, integer = len(q), PETSc.IntType
    A = PETSc.Mat().createAIJ((n, n), csr=(indptr.astype(integer), indices.astype(integer), values))
    offset, x, w, low, high = (
        PETSc.Vec().createWithArray(v.clip(PETSc.NINFINITY, PETSc.INFINITY))
        for v in (q, np.clip(0, lower, upper), q, lower, upper)
    )

    def slack(_: Any, point: Any, out: Any) -> None:
        if os.getppid() != int(parent):  # the time limit has ended the process that waits
            os._exit(1)
        A.multAdd(point, offset, out)

    start = perf_counter()
    newton = PETSc.SNES().create()
    newton.setType("vinewtonrsls")
    newton.setFunction(slack, w)
    newton.setJacobian(lambda *_: None, A)
    newton.setVariableBounds(low, high)
    newton.setTolerances(rtol=1e-10, stol=0, max_it=1000)
    newton.getKSP().setType(krylov)
    newton.getKSP().getPC().setType(preconditioner)
    newton.solve(None, x)
    sys.stdout.buffer.write(np.append(perf_counter() - start, x.array).tobytes())


if __name__ == "__main__":
    _serve(*sys.argv[1:])
