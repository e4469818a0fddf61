"""The table of methods. A family's module is imported when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

from .._core.matrix import Matrix
from .._kernels.auto.opening import PIVOT_PATIENCE, ROUNDS
from .base import Method


class Entry(NamedTuple):
    family: str  # folder.module.Class, built as Class(matrix, name, **variant, **options)
    options: tuple[str, ...] = ()  # the caller's
    variant: Mapping[str, Any] = {}  # what sets it apart within its family
    bounds: bool = False
    reports_as: str | None = None
    operators: bool = False
    friction: bool = False


MAX_SEARCHED = 200  # rows

_BLOCK_PIVOT = "pivoting.block_pivot.BlockPivoting"
_INTERIOR = "newton.interior.InteriorPoint"
_CONTACT_SWEEPS = "friction.sweeps.BlockSweeps"
_CONTACT_NEWTON = "friction.newton.ContactNewton"
_ALTERNATION = "friction.alternation.Alternation"
_FINITE = "modulus.finite.Modulus"
_SCALED = "modulus.finite.ScaledModulus"
_SPLITTING = "modulus.splitting.Splitting"
_PROJECTED = "relaxation.projected.Projected"
_OMEGA_Z0 = ("omega", "z0")
_CYCLES = ("sign_test", "smoothing")
_NORMED = (*_CYCLES, "weights", "norm", "theta")

METHODS = {
    "block-pivot": Entry(_BLOCK_PIVOT, bounds=True),
    "single-pivot": Entry("pivoting.single_pivot.SinglePivoting", bounds=True),
    "lemke": Entry("pivoting.lemke.LemkePath", ("covering",), bounds=True),
    "interior-point": Entry(_INTERIOR, bounds=True),
    "banded": Entry("pivoting.banded.Banded", bounds=True),
    "multilevel": Entry("newton.multilevel.Multilevel", bounds=True),
    "conjugate-gradient": Entry(
        "newton.matrix_free.ConjugateGradient", ("preconditioner",), bounds=True, operators=True
    ),
    "newton-krylov": Entry(
        "newton.matrix_free.NewtonKrylov", ("preconditioner",), bounds=True, operators=True
    ),
    "block-gauss-seidel": Entry(_CONTACT_SWEEPS, bounds=True, friction=True),
    "smoothing-newton": Entry(_CONTACT_NEWTON, bounds=True, friction=True),
    "search": Entry("exhaustive.search.Search", bounds=True),
    "fixed-point": Entry(
        "modulus.fixed_point.FixedPoint", ("omega", "acceleration", "weights", "norm")
    ),
    "ma": Entry(_FINITE, ("select", *_NORMED), {"block": False, "extrapolated": False}),
    "bma": Entry(_FINITE, _NORMED, {"block": True, "extrapolated": False}),
    "nsema": Entry(_FINITE, ("select", *_NORMED), {"block": False, "extrapolated": True}),
    "nsebma": Entry(_FINITE, _NORMED, {"block": True, "extrapolated": True}),
    "sema": Entry(_SCALED, ("select", *_CYCLES), {"block": False, "extrapolated": False}),
    "sebma": Entry(_SCALED, _CYCLES, {"block": True, "extrapolated": False}),
    "mj": Entry(_SPLITTING, _OMEGA_Z0, {"accelerated": False, "alpha": 1.0, "beta": 0.0}),
    "mgs": Entry(_SPLITTING, _OMEGA_Z0, {"accelerated": False, "alpha": 1.0, "beta": 1.0}),
    "msor": Entry(_SPLITTING, (*_OMEGA_Z0, "alpha"), {"accelerated": False}),
    "maor": Entry(_SPLITTING, (*_OMEGA_Z0, "alpha", "beta"), {"accelerated": False}),
    "namj": Entry(_SPLITTING, _OMEGA_Z0, {"accelerated": True, "alpha": 1.0, "beta": 0.0}),
    "namgs": Entry(_SPLITTING, _OMEGA_Z0, {"accelerated": True, "alpha": 1.0, "beta": 1.0}),
    "namsor": Entry(_SPLITTING, (*_OMEGA_Z0, "alpha"), {"accelerated": True}),
    "namaor": Entry(_SPLITTING, (*_OMEGA_Z0, "alpha", "beta"), {"accelerated": True}),
    "modified-modulus": Entry(_SPLITTING, _OMEGA_Z0, {"factored": True, "accelerated": False}),
    "accelerated-modulus": Entry(_SPLITTING, _OMEGA_Z0, {"factored": True, "accelerated": True}),
    "psor": Entry(_PROJECTED, ("omega",), {"alpha": 1.0}, bounds=True),
    "gaor": Entry(_PROJECTED, ("omega", "alpha"), bounds=True),
    "pgaor": Entry(
        "relaxation.preconditioned.Preconditioned",
        ("omega", "alpha", "preconditioner", "gamma", "beta", "row"),
    ),
}


def _internal(family: str, reports_as: str, **variant: Any) -> Entry:
    return Entry(family, (), variant, True, reports_as)


# Those that a caller cannot name.
_INTERNAL = {
    "adaptive-psor": _internal("relaxation.adaptive.AdaptiveSor", "psor"),
    "quick-pivot": _internal(_BLOCK_PIVOT, "block-pivot", patience=PIVOT_PATIENCE, persist=False),
    # Where x decays away from a load, each step frees only one more layer of tiny entries.
    "polishing-pivot": _internal(_BLOCK_PIVOT, "block-pivot", patience=200, persist=False),
    "inexact-pivot": _internal("pivoting.inexact_pivot.InexactPivoting", "block-pivot"),
    "condensed-pivot": _internal("pivoting.condensed.Condensed", "block-pivot"),
    "tracking-pivot": _internal("pivoting.condensed.Tracking", "block-pivot"),
    "trial-sweeps": _internal(_CONTACT_SWEEPS, "block-gauss-seidel", trial=True),
    "first-newton": _internal(_CONTACT_NEWTON, "smoothing-newton", tries=1),
    "alternation": _internal(_ALTERNATION, "alternation", rounds=range(ROUNDS)),
    "last-alternation": _internal(_ALTERNATION, "alternation", rounds=range(ROUNDS, 4 * ROUNDS)),
    "rescaled-interior": _internal(_INTERIOR, "interior-point", thorough_scaling=True),
    "lemke-restarts": _internal("pivoting.restarts.Restarts", "lemke"),
    "lemke-howson": _internal("pivoting.games.Game", "lemke-howson"),
    "certificate": _internal("exhaustive.certificate.CertificateSearch", "certificate"),
}
_ENTRIES = METHODS | _INTERNAL


@cache
def _load(family: str) -> Any:
    module, name = family.rsplit(".", 1)
    return getattr(import_module(f"{__name__}.{module}"), name)


def reported_name(name: str) -> str:
    return _ENTRIES[name].reports_as or name


def create(name: str, matrix: Matrix, **options: Any) -> Method:
    entry = _ENTRIES[name]
    method: Method = _load(entry.family)(matrix, reported_name(name), **entry.variant, **options)
    if not entry.bounds:
        method.on_other_matrix = partial(create, name, **options)
    return method
