"""Test problems: those of the five papers, those of the benchmarks, and some from applications.

Functions that end in ``_matrix`` return a matrix. The others return an `Example`, except
`american_put`, `membrane_solution`, those with friction, which return a `Scene` or `Spheres`, and
those that return a `Nonlinear`.
"""

from ._contact import elastic_contact, rigid_pile
from ._dense import (
    bimatrix_game,
    hilbert,
    liu_li,
    liu_li_toeplitz,
    murty,
    nonsymmetric_pd,
    singular_psd,
    spd,
    tridiagonal,
    watson_matrix,
)
from ._example import Example, interior, permuted, planted
from ._fields import elastic_cube, half_space, heston_put, plate, quadratic_obstacle
from ._grids import american_put, grid_matrix, upper_grid_matrix
from ._nonlinear import Nonlinear, commuters, ignition, oligopoly, soap_film
from ._obstacles import (
    convection_diffusion,
    jumping_coefficients,
    membrane,
    membrane_solution,
    obstacle,
    torsion,
    unstructured_obstacle,
)
from ._p_matrices import kappel_watson
from ._scenes import Scene, brick_wall, sphere_pile
from ._spheres import Spheres, collapsing_pyramid, pour

__all__ = [
    "Example", "american_put", "bimatrix_game", "convection_diffusion", "elastic_contact",
    "grid_matrix", "hilbert", "interior", "jumping_coefficients", "kappel_watson", "liu_li",
    "liu_li_toeplitz", "membrane", "membrane_solution", "murty", "nonsymmetric_pd", "obstacle",
    "permuted", "planted", "rigid_pile", "singular_psd", "spd", "torsion", "tridiagonal",
    "unstructured_obstacle", "upper_grid_matrix", "watson_matrix", "elastic_cube", "half_space",
    "heston_put", "plate", "quadratic_obstacle", "Scene", "brick_wall", "sphere_pile",
    "Spheres", "collapsing_pyramid", "pour", "Nonlinear", "commuters", "ignition", "oligopoly",
    "soap_film",
]  # fmt: skip
