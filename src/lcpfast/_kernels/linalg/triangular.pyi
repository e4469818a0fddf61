from typing import Any

from ..._core.input import Array

def substitute(triangle: Any, diagonal: Array, b: Array, lower: bool) -> None: ...
