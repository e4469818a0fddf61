"""The table of methods. A family's module is imported when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

from .._core.matrix import Matrix
from .base import Method


class Entry(NamedTuple):
    family: str  # folder.module.Class, built as Class(matrix, name, **variant, **options)
    suits: str  # the problems that it is for
    options: tuple[str, ...] = ()  # the caller's
    variant: Mapping[str, Any] = {}  # what sets it apart within its family
    bounds: bool = False
    reports_as: str | None = None
    operators: bool = False
    friction: bool = False


MAX_SEARCHED = 200  # rows

_BLOCK_PIVOT = "pivoting.block_pivot.BlockPivoting"
_INTERIOR = "newton.interior.InteriorPoint"
_LEMKE = "pivoting.lemke.LemkePath"
_CONTACT_SWEEPS = "friction.sweeps.BlockSweeps"
_CONTACT_NEWTON = "friction.newton.ContactNewton"
_ALTERNATION = "friction.newton.Alternating"
_FINITE = "modulus.finite.Modulus"
_SCALED = "modulus.finite.ScaledModulus"
_SPLITTING = "modulus.splitting.Splitting"
_PROJECTED = "relaxation.projected.Projected"
_OMEGA_Z0 = ("omega", "z0")
_CYCLES = ("sign_test", "smoothing")
_NORMED = (*_CYCLES, "weights", "norm", "theta")
_P, _DEFINITE = "P-matrices", "positive definite M"
_H_PLUS, _SOME_H_PLUS = "H+ matrices", "some H+ matrices"

METHODS = {
    "block-pivot": Entry(_BLOCK_PIVOT, _P, bounds=True),
    "single-pivot": Entry(
        "pivoting.single_pivot.SinglePivoting", "P-matrices of up to 64 rows", bounds=True
    ),
    "lemke": Entry(_LEMKE, "P-matrices and copositive-plus M", ("covering",), bounds=True),
    "interior-point": Entry(_INTERIOR, "positive semidefinite M", bounds=True),
    "banded": Entry("pivoting.banded.Banded", "band P-matrices", bounds=True),
    "multilevel": Entry("newton.multilevel.Multilevel", "M-matrices from meshes", bounds=True),
    "conjugate-gradient": Entry(
        "newton.conjugate_gradient.ConjugateGradient",
        "symmetric semidefinite M",
        ("preconditioner",),
        bounds=True,
        operators=True,
    ),
    "newton-krylov": Entry(
        "pivoting.krylov_pivot.NewtonKrylov", _P, ("preconditioner",), bounds=True, operators=True
    ),
    "block-gauss-seidel": Entry(
        _CONTACT_SWEEPS, "loosely coupled contacts", bounds=True, friction=True
    ),
    "smoothing-newton": Entry(
        _CONTACT_NEWTON, "stiff or redundant contacts", bounds=True, friction=True
    ),
    "search": Entry("exhaustive.search.Search", "any M of up to 200 rows", bounds=True),
    "fixed-point": Entry(
        "modulus.fixed_point.FixedPoint", _DEFINITE, ("omega", "acceleration", "weights", "norm")
    ),
    "ma": Entry(_FINITE, _DEFINITE, ("select", *_NORMED), {"block": False, "extrapolated": False}),
    "bma": Entry(_FINITE, _DEFINITE, _NORMED, {"block": True, "extrapolated": False}),
    "nsema": Entry(
        _FINITE, _DEFINITE, ("select", *_NORMED), {"block": False, "extrapolated": True}
    ),
    "nsebma": Entry(_FINITE, _DEFINITE, _NORMED, {"block": True, "extrapolated": True}),
    "sema": Entry(_SCALED, _H_PLUS, ("select", *_CYCLES), {"block": False, "extrapolated": False}),
    "sebma": Entry(_SCALED, _H_PLUS, _CYCLES, {"block": True, "extrapolated": False}),
    "mj": Entry(_SPLITTING, _H_PLUS, _OMEGA_Z0, {"accelerated": False, "alpha": 1.0, "beta": 0.0}),
    "mgs": Entry(_SPLITTING, _H_PLUS, _OMEGA_Z0, {"accelerated": False, "alpha": 1.0, "beta": 1.0}),
    "msor": Entry(_SPLITTING, _H_PLUS, (*_OMEGA_Z0, "alpha"), {"accelerated": False}),
    "maor": Entry(_SPLITTING, _H_PLUS, (*_OMEGA_Z0, "alpha", "beta"), {"accelerated": False}),
    "namj": Entry(
        _SPLITTING, _SOME_H_PLUS, _OMEGA_Z0, {"accelerated": True, "alpha": 1.0, "beta": 0.0}
    ),
    "namgs": Entry(
        _SPLITTING, _SOME_H_PLUS, _OMEGA_Z0, {"accelerated": True, "alpha": 1.0, "beta": 1.0}
    ),
    "namsor": Entry(_SPLITTING, _SOME_H_PLUS, (*_OMEGA_Z0, "alpha"), {"accelerated": True}),
    "namaor": Entry(_SPLITTING, _SOME_H_PLUS, (*_OMEGA_Z0, "alpha", "beta"), {"accelerated": True}),
    "modified-modulus": Entry(
        _SPLITTING, _H_PLUS, _OMEGA_Z0, {"factored": True, "accelerated": False}
    ),
    "accelerated-modulus": Entry(
        _SPLITTING, _SOME_H_PLUS, _OMEGA_Z0, {"factored": True, "accelerated": True}
    ),
    "psor": Entry(
        _PROJECTED, "H+ matrices and symmetric definite M", ("omega",), {"alpha": 1.0}, bounds=True
    ),
    "gaor": Entry(_PROJECTED, _H_PLUS, ("omega", "alpha"), bounds=True),
    "pgaor": Entry(
        "relaxation.preconditioned.Preconditioned",
        "M-matrices",
        ("omega", "alpha", "preconditioner", "gamma", "beta", "row"),
    ),
}


def _internal(family: str, reports_as: str, **variant: Any) -> Entry:
    return Entry(family, "", (), variant, True, reports_as)


# Those that a caller cannot name.
_INTERNAL = {
    "adaptive-psor": _internal("relaxation.adaptive.AdaptiveSor", "psor"),
    "quick-pivot": _internal(_BLOCK_PIVOT, "block-pivot", persist=False),
    "patient-pivot": _internal("pivoting.block_pivot.PatientPivoting", "block-pivot"),
    "dual-pivot": _internal("pivoting.dual_pivot.DualPivoting", "dual-pivot"),
    "quick-lemke": _internal(_LEMKE, "lemke", cleans_rays=False),
    # Where x decays away from a source, each step frees only one more layer of tiny entries.
    "polishing-pivot": _internal(_BLOCK_PIVOT, "block-pivot", stall_limit=200, persist=False),
    "inexact-pivot": _internal("pivoting.krylov_pivot.InexactPivoting", "block-pivot"),
    "condensed-pivot": _internal("pivoting.condensed.Condensed", "block-pivot"),
    "tracking-pivot": _internal("pivoting.condensed.Tracking", "block-pivot"),
    "trial-sweeps": _internal(_CONTACT_SWEEPS, "block-gauss-seidel", trial=True),
    "first-newton": _internal(_CONTACT_NEWTON, "smoothing-newton", tries=1),
    "contact-interior": _internal("friction.newton.CentralPath", "interior-point"),
    "alternation": _internal(_ALTERNATION, "alternation"),
    "definite-interior": _internal("newton.definite.DefiniteInterior", "definite-interior"),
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
    return (name in _ENTRIES and _ENTRIES[name].reports_as) or name


def create(name: str, matrix: Matrix, **options: Any) -> Method:
    entry = _ENTRIES[name]
    method: Method = _load(entry.family)(matrix, reported_name(name), **entry.variant, **options)
    if not entry.bounds:
        method.on_other_matrix = partial(create, name, **options)
    return method
