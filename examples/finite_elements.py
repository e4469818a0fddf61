"""An obstacle problem assembled by scikit-fem: python examples/finite_elements.py

A membrane on the unit disc sags under its weight onto a flat floor. Bounds do all the work: the
floor is `lower`, and the rim is held by `lower = upper`.
"""

import numpy as np
import skfem
from scipy.optimize import brentq
from skfem.models.poisson import laplace, unit_load

import lcpfast

WEIGHT, FLOOR = 4.0, -0.3


def exact(radius: np.ndarray) -> np.ndarray:
    def height(r: np.ndarray | float, contact: float) -> np.ndarray:
        return FLOOR + WEIGHT / 4 * (r**2 - contact**2 - 2 * contact**2 * np.log(r / contact))

    contact = brentq(lambda c: height(1.0, c), 1e-3, 1)
    return height(np.maximum(radius, contact), contact)


def largest_error(refinements: int) -> float:
    basis = skfem.Basis(skfem.MeshTri.init_circle(refinements), skfem.ElementTriP2())
    lower, upper = np.full(basis.N, FLOOR), np.full(basis.N, np.inf)
    rim = basis.get_dofs().all()
    lower[rim] = upper[rim] = 0
    M, q = laplace.assemble(basis), WEIGHT * unit_load.assemble(basis)
    result = lcpfast.solve(M, q, lower=lower, upper=upper)
    return float(np.abs(result.x - exact(np.hypot(*basis.doflocs))).max())


if __name__ == "__main__":
    for refinements in 3, 4, 5:
        print(f"{refinements} refinements: the largest error is {largest_error(refinements):.1e}")
