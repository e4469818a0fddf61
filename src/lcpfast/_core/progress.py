"""A progress bar that watches a solve without changing its course."""

from __future__ import annotations

import math
from typing import Any

from .result import State

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


class Progress:
    """A solve that is given one tells it of its steps, and closes it. It can also be called."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.options = options
        self.bar: Any = None

    def __call__(self, state: State) -> None:
        self.show(state.iterations, state.residual, 1e-10)

    def show(self, iterations: int, residual: float, target: float) -> None:
        if self.bar is None:
            from tqdm.auto import tqdm

            usual = {"desc": "lcpfast", "bar_format": _FORMAT, "miniters": 0}
            self.bar = tqdm(total=1, **usual | self.options)
        digits = math.log(min(max(residual, 1e-300), 1)) / math.log(min(max(target, 1e-16), 0.1))
        self.bar.set_postfix_str(f"{iterations} iterations, residual {residual:.1e}", refresh=False)
        self.bar.update(max(min(digits, 1) - self.bar.n, 0))

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar = None


def progress(**options: Any) -> Progress:
    """Return a `callback` that draws a progress bar for each solve. It needs tqdm.

    The bar counts the digits by which the residual has fallen toward `tol`. Unlike other callbacks
    it costs next to nothing, and a solve that ends within one compiled call draws no bar.

    Parameters
    ----------
    **options
        For ``tqdm``, such as ``desc``, ``file`` or ``leave``.

    Returns
    -------
    callable

    Examples
    --------
    >>> lcpfast.solve(*lcpfast.gallery.obstacle(100), callback=lcpfast.progress()).success
    True
    """
    try:
        import tqdm  # noqa: F401
    except ImportError as error:
        raise ImportError("progress needs tqdm: install the extra `progress`, or tqdm") from error
    return Progress(options)
