from typing import Any

def fit_plain(
    A: Any, b: Any, lower: Any, upper: Any, x0: Any, tol: Any, max_iter: Any, time_limit: Any
) -> tuple[Any, Any, float, int, float] | None: ...
