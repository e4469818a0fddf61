"""Facts about this installation."""

from __future__ import annotations

import os
import sys

import numpy as np
import scipy

from .._core.machine import worker_count
from .._kernels.runtime import VERSION, instruction_set, instruction_sets

__version__: str = VERSION


def get_include() -> str:
    """Return the folder that holds ``lcpfast.h``, the header of the C API.

    Returns
    -------
    str

    Examples
    --------
    >>> import os
    >>> os.listdir(lcpfast.get_include())
    ['lcpfast.h']
    """
    return os.path.join(os.path.dirname(os.path.dirname(__file__)), "include")


def show_config() -> None:
    """Print the versions, the vector instructions in use and the default number of threads.

    The environment variable ``LCPFAST_SIMD`` forces one of the available paths at import.

    Examples
    --------
    >>> lcpfast.show_config()
    lcpfast ...
    """
    print(
        f"lcpfast {__version__}\n"
        f"Python {sys.version.split()[0]}, NumPy {np.__version__}, SciPy {scipy.__version__}\n"
        f"vector path: {instruction_set()} (available: {', '.join(instruction_sets())})\n"
        f"default workers: {worker_count(None)}"
    )
