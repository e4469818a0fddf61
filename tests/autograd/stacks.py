"""Batches of definite problems, in each way that their axes can broadcast."""

import numpy as np
import pytest

each_layout = pytest.mark.parametrize(
    "batches",
    [
        ((), (), None, None),
        ((3,), (3,), (3,), (3,)),
        ((), (3,), None, ()),
        ((3,), (), (), None),
        ((2, 1), (3,), (1, 3), (2, 3)),
        ((), (), (2,), None),
    ],
)


def draw(rng, batches, n=4):
    """None stands for a scalar bound."""
    A = rng.standard_normal((*batches[0], n, n))
    M, q = A @ A.swapaxes(-1, -2) + np.eye(n) + 0.3 * A, 2 * rng.standard_normal((*batches[1], n))
    lower, upper = (rng.uniform(0.1, 0.5, () if b is None else (*b, n)) for b in batches[2:])
    return M, q, np.array(-lower), upper
