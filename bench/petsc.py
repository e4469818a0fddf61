"""PETSc's Newton methods for bounds. Debian builds it for the system's Python, so this file
also runs as a script there, and then reports its own time."""

from __future__ import annotations

import glob
import io
import os
import pickle
import subprocess
import sys
from contextlib import suppress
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


def _send(stream: Any, *values: Any) -> None:
    """As lists, since the two Pythons may have different NumPys."""
    pickle.dump([np.asarray(each).tolist() for each in values], stream)
    stream.flush()


def solve_nonlinear(problem: Any, method: str) -> tuple[Any, float]:
    """x, and the seconds that PETSc and the functions took, without those of the messages."""
    from scipy import sparse

    (python, environment), n, seconds = interpreter(), len(problem.x0), 0.0
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": environment}
    with (
        subprocess.Popen([python, "-P", __file__, method], **pipes) as server,
        np.errstate(all="ignore"),
    ):
        _send(server.stdin, problem.x0, np.full(n, problem.lower), np.full(n, problem.upper))
        while (request := pickle.load(server.stdout))[0] != "done":
            x, started = np.array(request[1]), perf_counter()
            found = getattr(problem, request[0])(x)
            seconds += perf_counter() - started
            if request[0] == "F":
                _send(server.stdin, found)
            else:
                J = sparse.csr_array(found)
                J.setdiag(J.diagonal())  # which PETSc needs stored
                _send(server.stdin, J.indptr, J.indices, np.nan_to_num(J.data, posinf=1e10))
    return np.array(request[1]), seconds + request[2]


def _serve_nonlinear(method: str) -> None:
    from petsc4py import PETSc

    x, lower, upper = (
        PETSc.Vec().createWithArray(np.clip(v, PETSc.NINFINITY, PETSc.INFINITY))
        for v in pickle.load(sys.stdin.buffer)
    )
    waits = []

    def ask(name: str, point: Any) -> Any:
        started = perf_counter()
        _send(sys.stdout.buffer, name, point.array_r)
        answer = [*map(np.array, pickle.load(sys.stdin.buffer))]
        waits.append(perf_counter() - started)
        return answer

    def jacobian(_: Any, point: Any, J: Any, preconditioner: Any) -> None:
        indptr, indices, values = ask("jac", point)
        J.zeroEntries()
        J.setValuesCSR(indptr.astype(PETSc.IntType), indices.astype(PETSc.IntType), values)
        J.assemble()

    J = PETSc.Mat().createAIJ((x.size, x.size), nnz=min(x.size, 200))
    J.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    newton, started = PETSc.SNES().create(), perf_counter()
    newton.setType(method)
    newton.setFunction(lambda _, point, out: out.setArray(ask("F", point)[0]), x.duplicate())
    newton.setJacobian(jacobian, J)
    newton.setVariableBounds(lower, upper)
    newton.setTolerances(atol=1e-10, rtol=0, stol=0, max_it=200)
    newton.getKSP().setType("preonly")
    newton.getKSP().getPC().setType("lu")
    newton.getKSP().getPC().setFactorSolverType("umfpack")
    with suppress(PETSc.Error):
        newton.solve(None, x)
    _send(sys.stdout.buffer, "done", x.array, perf_counter() - started - sum(waits))


if __name__ == "__main__":
    (_serve if sys.argv[2:] else _serve_nonlinear)(*sys.argv[1:])
