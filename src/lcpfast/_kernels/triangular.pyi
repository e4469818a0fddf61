from typing import Any

from .._input import Array

def substitute(triangle: Any, diagonal: Array, b: Array, lower: bool) -> None: ...
