"""The table of methods. A family's module is imported when it is first needed."""

from __future__ import annotations

from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

from .._core.matrix import Matrix
from .base import Method


class Entry(NamedTuple):
    family: str  # module.Class, built as Class(matrix, name, **options)
    options: tuple[str, ...] = ()
    bounds: bool = False


MAX_SEARCHED = 200  # rows

_FINITE, _SCALED = "modulus.finite.Modulus", "modulus.finite.ScaledModulus"
_SPLITTING, _FACTORED = "modulus.splitting.Splitting", "modulus.splitting.FactoredSplitting"

METHODS = {
    "block-pivot": Entry("pivoting.block_pivot.BlockPivoting", bounds=True),
    "lemke": Entry("pivoting.lemke.LemkePath", ("covering",), bounds=True),
    "interior-point": Entry("newton.interior.InteriorPoint", bounds=True),
    "banded": Entry("pivoting.banded.Banded", bounds=True),
    "multilevel": Entry("newton.multilevel.Multilevel", bounds=True),
    "search": Entry("exhaustive.search.Search", bounds=True),
    "fixed-point": Entry("modulus.fixed_point.FixedPoint", ("omega", "acceleration")),
    "ma": Entry(_FINITE, ("select", "sign_test")),
    "bma": Entry(_FINITE, ("sign_test",)),
    "nsema": Entry(_FINITE, ("select", "sign_test")),
    "nsebma": Entry(_FINITE, ("sign_test",)),
    "sema": Entry(_SCALED, ("select", "sign_test")),
    "sebma": Entry(_SCALED, ("sign_test",)),
    "mj": Entry(_SPLITTING, ("omega", "z0")),
    "mgs": Entry(_SPLITTING, ("omega", "z0")),
    "msor": Entry(_SPLITTING, ("omega", "z0", "alpha")),
    "maor": Entry(_SPLITTING, ("omega", "z0", "alpha", "beta")),
    "namj": Entry(_SPLITTING, ("omega", "z0")),
    "namgs": Entry(_SPLITTING, ("omega", "z0")),
    "namsor": Entry(_SPLITTING, ("omega", "z0", "alpha")),
    "namaor": Entry(_SPLITTING, ("omega", "z0", "alpha", "beta")),
    "modified-modulus": Entry(_FACTORED, ("omega", "z0")),
    "accelerated-modulus": Entry(_FACTORED, ("omega", "z0")),
    "psor": Entry("relaxation.projected.Projected", ("omega",), bounds=True),
    "gaor": Entry("relaxation.projected.Projected", ("omega", "alpha"), bounds=True),
    "pgaor": Entry(
        "relaxation.preconditioned.Preconditioned",
        ("omega", "alpha", "preconditioner", "gamma", "beta", "row"),
    ),
}

# Variants that only `auto` uses: the family, and the name under which each reports.
_VARIANTS = {
    "adaptive-psor": ("relaxation.adaptive.AdaptiveSor", "psor"),
    "quick-pivot": ("pivoting.block_pivot.QuickPivoting", "block-pivot"),
    "polishing-pivot": ("pivoting.block_pivot.PolishingPivoting", "block-pivot"),
    "inexact-pivot": ("pivoting.inexact_pivot.InexactPivoting", "block-pivot"),
    "rescaled-interior": ("newton.interior.RescaledInteriorPoint", "interior-point"),
    "lemke-restarts": ("pivoting.restarts.Restarts", "lemke"),
    "certificate": ("exhaustive.certificate.CertificateSearch", "certificate"),
}


@cache
def _load(family: str) -> Any:
    module, name = family.rsplit(".", 1)
    return getattr(import_module(f"{__name__}.{module}"), name)


def reported_name(name: str) -> str:
    return _VARIANTS[name][1] if name in _VARIANTS else name


def create(name: str, matrix: Matrix, **options: Any) -> Method:
    family, name = _VARIANTS.get(name) or (METHODS[name].family, name)
    method: Method = _load(family)(matrix, name, **options)
    if name in METHODS and not METHODS[name].bounds:
        method.on_other_matrix = partial(create, name, **options)
    return method
