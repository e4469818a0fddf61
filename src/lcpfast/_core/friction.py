"""`Friction`: which rows are contacts, and whether they suit a problem."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.core.cones import Description
from .input import Array, choice, count, is_operator, real_array, vector

_LAST_ROW = 2**31 - 2

NO_CONTACTS = Description(np.empty(0), 1, True)


class Friction:
    """Coulomb friction on k contacts, for the `friction` argument of `solve`.

    A contact has a normal row, which keeps its bounds, and one or two tangent rows, which ignore
    theirs. They obey ``norm(x_t) <= mu * x_n``, with ``w_t = 0`` inside the cone, and ``w_t``
    opposing ``x_t`` on its boundary. The arrays are copied, and a `Friction` never changes.

    Parameters
    ----------
    mu : float, (k,) or (k, 2) array_like
        The coefficients, not negative. With one for each tangent, a round cone is elliptic. With
        an infinite one, a closed contact never slides. With scalars and no `normal`, all the rows
        are contacts.
    rolling, spinning : float or (k,) array_like, optional
        Coefficients of torques, which are lengths. Rolling adds as many rows as there are tangents,
        and spinning one more after those. Each obeys the tangents' law, on the same normal.
    dim : {2, 3}, optional
        Of the space. By default the contacts are consecutive blocks from row 0, each with its
        normal row first.
    normal : (k,) array_like of int, optional
        The normal rows.
    tangents : (k, 1) or (k, 2) array_like of int, optional
        The tangent rows, whose shape then decides `dim`. By default they follow their normal. The
        rows for rolling and spinning are further columns.
    cone : {"round", "box"}, optional
        ``"box"`` bounds each tangent alone, as ODE, Bullet and DART do.

    Examples
    --------
    A unit mass is pressed down by 1 and pushed sideways by 2, so it slides:

    >>> result = lcpfast.solve(np.eye(3), [-1, 2, 0], friction=lcpfast.Friction(0.5))
    >>> result.x, result.w
    (array([ 1. , -0.5,  0. ]), array([0. , 1.5, 0. ]))
    """

    __slots__ = ("_law", "_given")

    def __init__(
        self,
        mu: ArrayLike,
        rolling: ArrayLike | None = None,
        spinning: ArrayLike | None = None,
        *,
        dim: int = 3,
        normal: ArrayLike | None = None,
        tangents: ArrayLike | None = None,
        cone: Literal["round", "box"] = "round",
    ) -> None:
        if type(dim) is not int or not 2 <= dim <= 3:
            dim = count(dim, "dim", 2)
            if dim > 3:
                raise ValueError(f"dim must be 2 or 3, not {dim}")
        is_round = (type(cone) is str and cone == "round") or (
            choice(cone, "cone", ("round", "box")) == "round"
        )
        values = real_array(mu, "mu").copy()
        self._given = given = {"mu": values}
        if rolling is spinning is normal is tangents is None and values.ndim < 2:
            self._law = Description(values, dim - 1, is_round)
        else:
            for name, value in ("rolling", rolling), ("spinning", spinning):
                given |= {} if value is None else {name: real_array(value, name).copy()}
            values, rows, dim = _placed(given, dim, normal, tangents)
            turning = _turning_rows(given, dim)
            self._law = Description(values, dim - 1 + turning, is_round, rows[0], rows[1], turning)
        if not self._law.has_valid_mu:
            for name, values in given.items():
                require_coefficients(values, name)

    @classmethod
    def from_findex(cls, lo: ArrayLike, hi: ArrayLike, findex: ArrayLike) -> Friction:
        """The box friction of ODE, Bullet and DART. Pass `lo` and `hi` to `solve` as bounds too.

        Parameters
        ----------
        lo, hi : (n,) array_like
            Where `findex` is not negative, `hi` is the coefficient, and `lo` must be ``-hi``.
        findex : (n,) array_like of int
            For a tangent row, the row of its normal; negative for any other. A normal may have any
            number of tangents.

        Returns
        -------
        Friction
            With one box cone of ``dim=2`` for each tangent row.
        """
        findex = _integers(findex, "findex")
        if findex.ndim != 1:
            raise ValueError(f"findex must have shape (n,), not {findex.shape}")
        n, tangents = len(findex), np.flatnonzero(findex >= 0)
        tangents = tangents[findex[tangents].argsort(kind="stable")]
        low, high = (
            vector(*named, finite=False)[tangents] for named in ((lo, n, "lo"), (hi, n, "hi"))
        )
        normal = findex[tangents]
        if (normal >= n).any() or (findex[normal] >= 0).any():
            raise ValueError("findex must point to rows in range that have no findex themselves")
        if (wrong := ~((high >= 0) & (low == -high))).any():
            raise ValueError(
                f"row {tangents[wrong][0]} has a findex, so it needs hi >= 0 and lo = -hi"
            )
        return friction_of(Description(high, 1, False, *_as_rows(normal, tangents[:, None])), cls)

    @property
    def mu(self) -> Array:
        """A copy of the coefficients."""
        return self._given["mu"].copy()

    @property
    def rolling(self) -> Array | None:
        """A copy of those for rolling, if there are any."""
        return self._given["rolling"].copy() if "rolling" in self._given else None

    @property
    def spinning(self) -> Array | None:
        """A copy of those for spinning, if there are any."""
        return self._given["spinning"].copy() if "spinning" in self._given else None

    @property
    def dim(self) -> int:
        """The normal and the tangent rows of a contact."""
        return self._law.dim - self._law.turning

    @property
    def cone(self) -> str:
        """``"round"`` or ``"box"``."""
        return "round" if self._law.is_round else "box"

    def __repr__(self) -> str:
        mu = ", ".join(
            f"{name}=" * (name != "mu") + np.array2string(values, separator=", ", threshold=6)
            for name, values in self._given.items()
        )
        placed = "" if self._law.normal is None else ", on given rows"
        return f"Friction({mu}, dim={self.dim}, cone={self.cone!r}{placed})"


def friction_of(law: Description, kind: type[Friction] = Friction) -> Friction:
    """For a law that is known to be valid, and has no torques."""
    friction = kind.__new__(kind)
    friction._law, friction._given = law, {"mu": law.mu}
    return friction


def require_coefficients(values: Array, name: str) -> Array:
    if len(wrong := values[~(values >= 0)]):
        raise ValueError(f"{name} must not be negative or NaN, but has {wrong[0]}")
    return values


def _integers(value: Any, name: str) -> Any:
    array = np.asarray(value)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    return np.minimum(array, _LAST_ROW + 1, dtype=float).astype(np.int64)


def _as_rows(normal: Any, tangents: Any) -> Any:
    return np.ascontiguousarray(normal, np.int32), np.ascontiguousarray(tangents, np.int32)


def _turning_rows(given: dict[str, Array], dim: int) -> int:
    return ("rolling" in given) * (dim - 1) + ("spinning" in given)


def _by_tangent(given: dict[str, Array], dim: int, k: int, batch: tuple[int, ...] = ()) -> Array:
    """The coefficients of k contacts, with a column for each row beside the normal."""
    columns = []
    for name, values in given.items():
        rows, axes = 1 if name == "spinning" else dim - 1, len(batch) * (name == "mu")
        if (shape := values.shape[axes:]) not in ((), (k,), (k, rows)):
            raise ValueError(
                f"{name} must be a scalar or have shape ({k},) or ({k}, {rows}), not {shape}"
            )
        padded = values.reshape(values.shape + (1,) * (2 - len(shape)))
        columns.append(np.broadcast_to(padded, (*batch, k, rows)))
    return np.concatenate(columns, axis=-1)


def _placed(
    given: dict[str, Array], dim: int, normal: Any, tangents: Any
) -> tuple[Array, Any, int]:
    """The coefficients, the rows and `dim`, as a Description takes them."""
    if normal is None and tangents is not None:
        raise ValueError("tangents needs normal too")
    if tangents is not None:
        tangents = _integers(tangents, "tangents")
        tangents = tangents[:, None] if tangents.ndim == 1 else tangents
        dim = 2 if tangents.shape[-1:] == (1 + _turning_rows(given, 2),) else dim
    if dim == 2 and "spinning" in given:
        raise ValueError("spinning needs dim=3: in a plane, a body can only roll")
    width = dim - 1 + _turning_rows(given, dim)
    if normal is None:
        counts = [len(values) for values in given.values() if values.ndim]
        if not counts:
            return _by_tangent(given, dim, 1), (None, None), dim
        normal = np.arange(counts[0]) * (1 + width)
    if (normal := _integers(normal, "normal")).ndim != 1:
        raise ValueError(f"normal must have shape (k,), not {normal.shape}")
    k = len(normal)
    tangents = normal[:, None] + np.arange(1, 1 + width) if tangents is None else tangents
    if tangents.shape != (k, width):
        raise ValueError(f"tangents must have shape ({k}, {width}), not {tangents.shape}")
    rows = np.sort(np.append(normal, tangents))
    if k and not (rows[0] >= 0 and rows[-1] <= _LAST_ROW):
        raise ValueError("normal and tangents have a row out of range")
    if len(repeated := rows[1:][rows[1:] == rows[:-1]]):
        raise ValueError(f"row {repeated[0]} is used twice in normal and tangents")
    return _by_tangent(given, dim, k), _as_rows(normal, tangents), dim


def with_each_mu(
    friction: Friction | None, mu: Any, count: int, n: int
) -> tuple[Description, Array]:
    """For `count` problems of n rows: the law on given rows, and its coefficients for each."""
    if friction is None:
        raise ValueError("mu needs friction too, which says where the contacts are")
    law, mu = friction._law, real_array(mu, "mu")
    if mu.shape[:1] != (count,):
        raise ValueError(f"mu must have a first axis of {count} problems, not shape {mu.shape}")
    require_coefficients(mu, "mu")
    normal, tangents = _as_rows(*rows_of(law, n))
    each = _by_tangent(friction._given | {"mu": mu}, friction.dim, len(normal), (count,))
    blank = np.zeros(tangents.shape)
    return Description(blank, law.dim - 1, law.is_round, normal, tangents, law.turning), each


def with_mu(law: Description, mu: Array) -> Description:
    """The law of one of those problems."""
    return Description(mu, law.dim - 1, law.is_round, law.normal, law.tangents, law.turning)


def law_of(friction: Friction | None) -> Description | None:
    if friction is not None and not isinstance(friction, Friction):
        raise TypeError(f"friction must be a lcpfast.Friction, not {type(friction).__name__}")
    return None if friction is None else friction._law


def refuse_operator_with(law: Description | None, M: Any) -> None:
    if law is not None and is_operator(M):
        raise ValueError("friction needs the entries of M, and a LinearOperator has none")


def rows_of(law: Description, n: int) -> tuple[Any, Any]:
    """The normal and the tangent rows in a problem with n, of shapes (k,) and (k, dim - 1)."""
    normal, tangents = law.normal, law.tangents
    if normal is None:
        if law.mu.ndim != 1 and n % law.dim:
            raise ValueError(
                f"friction has one mu for all rows, but {n} rows are no whole number of contacts "
                f"of {law.dim} rows. Give a mu for each contact"
            )
        normal = np.arange(len(law.mu) if law.mu.ndim == 1 else n // law.dim) * law.dim
        tangents = normal[:, None] + np.arange(1, law.dim)
    if (last := max(normal.max(initial=-1), tangents.max(initial=-1))) >= n:
        raise ValueError(f"friction uses row {last}, which is out of range for {n} unknowns")
    return normal, tangents


def groups_of(law: Description | None, n: int) -> Any:
    """For a tangent its normal row, and for any other row itself."""
    groups = np.arange(n)
    if law:
        normal, tangents = rows_of(law, n)
        groups[tangents] = normal[:, None]
    return groups


def with_free_tangents(
    law: Description | None, lower: Array, upper: Array, n: int
) -> tuple[Array, Array]:
    """The bounds that hold beside the cones. Their last axis has length 1 or n."""
    if law is None:
        return lower, upper
    normal, tangents = rows_of(law, n)
    lower, upper = (np.broadcast_to(b, (*b.shape[:-1], n)).copy() for b in (lower, upper))
    if len(pulling := np.nonzero(lower[..., normal] < 0)[-1]):
        raise ValueError(
            f"row {normal[pulling[0]]} is the normal of a contact with friction, so its lower "
            "bound must not be negative"
        )
    lower[..., tangents], upper[..., tangents] = -np.inf, np.inf
    return lower, upper
