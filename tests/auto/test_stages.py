"""Each stage of `auto` earns its place: here is a problem that all before it leave unsolved."""

import re
from pathlib import Path

import numpy as np
import pytest
import trials
from contacts import cone_error
from linear_programs import cheapest, transport
from problems import MATRICES, assert_certificate, assert_solves, solvable, solve, string
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

import lcpfast
from lcpfast import Friction, gallery
from lcpfast._auto.plan import PLAN
from lcpfast._auto.runner import name_of
from lcpfast._auto.stages import Stage
from lcpfast.gallery import Example


def seeded(seed):
    return np.random.default_rng(seed)


def gaussian(n, seed):
    return Example((rng := seeded(seed)).standard_normal((n, n)), rng.standard_normal(n))


def triangular(seed):
    """A P-matrix on which Lemke's path is too long, and block pivoting stalls for a while."""
    rng = seeded(seed)
    M = np.tril(rng.standard_normal((210, 210)), -1) * rng.choice([0.3, 0.5, 1]) + np.eye(210)
    return Example(M, rng.standard_normal(210))


def nearly_definite(seed):
    """Too large for the complete search."""
    rng = seeded(seed)
    rng.standard_normal((105, 105))
    M, negative = MATRICES["spd"](205, rng), rng.permutation(205)[:3]
    M[negative, negative] = -1
    return solvable(M, rng)


def with_rounded_zeros(seed):
    rng = seeded(seed)
    problem = trials.with_one_solution("lp", 12, 0.2, rng)
    noise = (problem.M == 0) * 1e-16 * trials.integers((12, 12), 0.3, rng)
    return Example(problem.M + noise, problem.q, None, problem.lower, problem.upper)


def random_graph(n=6000):
    R = sparse.csr_array((seeded(0).standard_normal(4 * n), seeded(1).integers(0, n, (2, 4 * n))))
    return gallery.planted(sparse.csr_array(R @ R.T + 0.05 * sparse.eye_array(n)))


def beam(n=1200):
    place = np.arange(1, n + 1) / (n + 1)
    floor = 0.05 - 3 * (place - 0.6) ** 2
    return Example(string(n) @ string(n), np.zeros(n), None, floor, np.inf)


def blocks():
    return solvable(linalg.block_diag(*(gallery.spd(130, seed=k).M for k in range(3))), seeded(0))


def many_constraints():
    P, B = gallery.spd(30).M, seeded(0).standard_normal((90, 30))
    M, lower = np.block([[P, B.T], [-B, np.zeros((90, 90))]]), np.repeat([-np.inf, 0], [30, 90])
    return Example(M, np.append(100 * B[0], np.ones(90)), None, lower)


PLAIN = {
    Stage.SINGLE_PIVOT: lambda: gallery.spd(10),
    Stage.BLOCK_PIVOT: lambda: gallery.spd(100),
    Stage.LEMKE: lambda: solvable(MATRICES["linear program"](12, seeded(0)), seeded(0)),
    Stage.DUAL_PIVOT: many_constraints,
    Stage.BANDED: lambda: gallery.tridiagonal(100),
    Stage.SWEEPS: lambda: gallery.planted(gallery.grid_matrix(30)),
    Stage.MULTILEVEL: lambda: gallery.obstacle(255),
    Stage.KRYLOV_PIVOT: random_graph,
    Stage.CONDENSED_PIVOT: lambda: gallery.elastic_contact(60),
    Stage.BLOCKS: blocks,
    Stage.LEMKE_HOWSON: lambda: gallery.bimatrix_game(10),
    Stage.INTERIOR: lambda: gallery.rigid_pile(12, saddle_point=True),
    Stage.RESCALED_INTERIOR: lambda: trials.seeded(4700)[0].problem,
    Stage.DEFINITE_INTERIOR: beam,
    Stage.ROUNDED_ZEROS: lambda: with_rounded_zeros(0),
    Stage.CERTIFICATE: lambda: gaussian(6, 0),
    Stage.PATIENT_PIVOT: lambda: triangular(18),
    Stage.RESTARTS: lambda: nearly_definite(2),
    Stage.SEARCH: lambda: solvable(gaussian(12, 0).M, seeded(1)),
}
WITH_FRICTION = {  # seeds of `high_friction`
    Stage.CONTACT_SWEEPS: [1],
    Stage.CONTACT_NEWTON: [0],
    Stage.CONTACT_INTERIOR: [2],
    Stage.ALTERNATION: [4, 7, 10, 41],
    Stage.POLYHEDRAL: [854, 1584, 1598, 1872, 1907],
}
OPERATORS = {
    Stage.CONJUGATE_GRADIENT: lambda: gallery.spd(30),
    Stage.NEWTON_KRYLOV: lambda: gallery.convection_diffusion(8),
    Stage.ENTRIES: lambda: gallery.bimatrix_game(4),
}
OTHERS = Stage.FRICTIONLESS, Stage.DATA_PRECISION, Stage.TRACKING, Stage.LAST_WINNER


def stages_of(result):
    by_reason = {stage.why: stage for stage in Stage}
    return [by_reason[attempt["why"]] for attempt in result.info["attempts"]]


def test_every_stage_has_a_problem_here():
    assert {*PLAIN, *WITH_FRICTION, *OPERATORS, *OTHERS} == set(Stage)


@pytest.mark.filterwarnings("ignore::lcpfast.SolveWarning")
@pytest.mark.parametrize("stage", PLAIN)
def test_a_plain_problem(stage):
    result = solve(problem := PLAIN[stage]())
    assert stages_of(result)[-1] is stage
    if stage is Stage.CERTIFICATE:
        assert_certificate(problem, result.certificate)
    elif stage is Stage.PATIENT_PIVOT:  # x reaches 1e13
        x = np.zeros(len(problem.q))
        for i, row in enumerate(problem.M):
            x[i] = max(-problem.q[i] - row @ x, 0)
        np.testing.assert_allclose(result.x, x, rtol=1e-9)
    else:
        assert_solves(problem, result, 1e-6)


def high_friction(seed):
    """Redundant contacts between bodies of widely different mass."""
    rng, dim = seeded(seed), 2 + seed % 2
    contacts = int(rng.integers(2, 16))
    freedoms = max(2, int(dim * contacts * rng.uniform(0.3, 1.2)))
    J, mu = rng.standard_normal((dim * contacts, freedoms)), rng.choice([1, 2, 5, 20])
    W = J * 10 ** rng.uniform(-3, 3, freedoms) @ J.T
    return W, J @ rng.standard_normal(freedoms), np.full(contacts, float(mu))


@pytest.mark.parametrize("stage", WITH_FRICTION)
def test_a_problem_with_friction(stage):
    """Which late stage wins turns on the rounding of BLAS, so those have several seeds."""
    winners = []
    for W, q, mu in map(high_friction, WITH_FRICTION[stage]):
        result = lcpfast.solve(W, q, friction=Friction(mu, dim=len(q) // len(mu)))
        assert result.success and cone_error(W, q, mu, result.x) < 1e-7
        winners.append(stages_of(result)[-1])
    assert stage in winners


@pytest.mark.parametrize("stage", OPERATORS)
def test_an_operator(stage):
    problem = OPERATORS[stage]()
    result = lcpfast.solve(aslinearoperator(problem.M), problem.q, **problem.bounds)
    assert stages_of(result)[-1] is stage
    assert_solves(problem, result)


def test_contacts_that_conflict():
    J = np.array([[1.0, 0], [0, 1], [-1, 0], [0, 1]])
    with pytest.warns(lcpfast.SolveWarning):
        result = lcpfast.solve(J @ J.T, [-1, 0, -1, 0], friction=Friction(0.3, dim=2))
    assert stages_of(result)[-1] is Stage.FRICTIONLESS and list(result.certificate) == [1, 0, 1, 0]


def test_float32_data_is_spared_the_last_resorts():
    """The two sets of sums differ by their rounding, which is too little for a certificate."""
    (M, lower), rng = transport(3), seeded(8)
    q = np.float32(np.r_[rng.random(9), rng.dirichlet(np.ones(3)), rng.dirichlet(np.ones(3))])
    result = lcpfast.solve(np.float32(M), q, lower=lower)
    assert stages_of(result)[-1] is Stage.DATA_PRECISION
    assert result.x[:9] @ q[:9] == pytest.approx(cheapest(q[:9], q[9:]), rel=1e-6)


def test_a_time_step_starts_from_what_solved_the_last():
    for problem, stage in (gallery.obstacle(70), Stage.TRACKING), (gallery.plate(30), None):
        solver = lcpfast.Solver(problem.M, **problem.bounds)
        cold, warm = solver.solve(problem.q), solver.solve(problem.q * (1 + 1e-4))
        assert stages_of(warm) == [stage or stages_of(cold)[-1]] != stages_of(cold)
        assert_solves(Example(problem.M, problem.q * (1 + 1e-4), None, **problem.bounds), warm)


def test_the_manual_shows_the_tables_of_the_plan():
    page = (Path(__file__).parents[2] / "docs" / "choosing.md").read_text("utf-8")
    tables = {
        title.split()[0].upper(): re.findall(r"^\| `([\w-]+)`", rows, re.M)
        for title, rows in re.findall(r"^### (.*)\n((?:(?!#).*\n)*)", page, re.M)
    }
    for problem_class, table in PLAN.items():
        shown = tables[problem_class.name]
        if problem_class.name not in ("CONTACT", "OPERATOR"):
            shown = shown + tables["LAST"]
        assert shown == [name_of(stage) for stage, _ in table if stage is not Stage.LAST_WINNER]
