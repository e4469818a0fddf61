"""The table of methods. A family's module is imported when it is first needed."""

from __future__ import annotations

from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

from .._matrix import Matrix
from .base import Method


class Entry(NamedTuple):
    family: str  # module.Class, built as Class(matrix, name, **options)
    options: tuple[str, ...] = ()
    bounds: bool = False


MAX_SEARCHED = 200  # rows

_FINITE, _SCALED = "finite.Modulus", "finite.ScaledModulus"
_SPLITTING, _FACTORED = "splitting.Splitting", "splitting.FactoredSplitting"

METHODS = {
    "block-pivot": Entry("block_pivot.BlockPivoting", bounds=True),
    "lemke": Entry("lemke.LemkePath", ("covering",), bounds=True),
    "interior-point": Entry("interior.InteriorPoint", bounds=True),
    "banded": Entry("banded.Banded", bounds=True),
    "multilevel": Entry("multilevel.Multilevel", bounds=True),
    "search": Entry("search.Search", bounds=True),
    "fixed-point": Entry("fixed_point.FixedPoint", ("omega", "acceleration")),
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
    "psor": Entry("projected.Projected", ("omega",), bounds=True),
    "gaor": Entry("projected.Projected", ("omega", "alpha"), bounds=True),
    "pgaor": Entry(
        "preconditioned.Preconditioned",
        ("omega", "alpha", "preconditioner", "gamma", "beta", "row"),
    ),
}

# Variants that only `auto` uses: the family, and the name under which each reports.
_VARIANTS = {
    "adaptive-psor": ("adaptive.AdaptiveSor", "psor"),
    "quick-pivot": ("block_pivot.QuickPivoting", "block-pivot"),
    "polishing-pivot": ("block_pivot.PolishingPivoting", "block-pivot"),
    "inexact-pivot": ("inexact_pivot.InexactPivoting", "block-pivot"),
    "rescaled-interior": ("interior.RescaledInteriorPoint", "interior-point"),
    "lemke-restarts": ("restarts.Restarts", "lemke"),
    "certificate": ("certificate.CertificateSearch", "certificate"),
}


@cache
def _load(family: str) -> Any:
    module, name = family.split(".")
    return getattr(import_module(f"{__name__}.{module}"), name)


def reported_name(name: str) -> str:
    return _VARIANTS[name][1] if name in _VARIANTS else name


def create(name: str, matrix: Matrix, **options: Any) -> Method:
    family, name = _VARIANTS.get(name) or (METHODS[name].family, name)
    method: Method = _load(family)(matrix, name, **options)
    if name in METHODS and not METHODS[name].bounds:
        method.on_other_matrix = partial(create, name, **options)
    return method
