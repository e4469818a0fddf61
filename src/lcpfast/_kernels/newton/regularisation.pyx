"""The diagonal that a factor has beyond Newton's matrix, without which it would be unstable.

Too much of it biases a step, and too little lets rounding grow. Refinement removes both errors, and
the regularisation of each side adapts so that neither is the larger.
"""
from libc.math cimport INFINITY

cdef double LEAST_REGULARISATION = 1e-17, MOST_REGULARISATION = 1e-7
cdef double USUAL_NOISE = 2e-14  # of a step; any solve leaves as much
cdef enum:
    REFINEMENTS = 6


cdef int refine_step(
    NewtonSystem system, const double* diagonal, const double* rhs, double* dv, Accuracy* accuracy
) except -1 nogil:
    """Takes dv, from the regularised factor, towards (M + diag(diagonal)) dv = rhs."""
    cdef double* residual = system.residual
    cdef double* weights = system.weights
    cdef double* noise = system.work
    cdef double moved[2]
    cdef double inverse[2]
    cdef double regularisation[2]
    cdef Py_ssize_t i
    cdef int side
    for side in range(system.sides):
        inverse[side] = 1 / accuracy.tolerance[side]
        regularisation[side] = system.regularisation[side] * system.stiffness(side)
    system.multiply(dv, residual)
    for i in range(system.n):
        side = system.side[i]
        weights[i] = inverse[side] * system.moving[i]
        residual[i] = (rhs[i] - residual[i] - diagonal[i] * dv[i]) * weights[i]
        noise[i] = residual[i] - regularisation[side] * dv[i] * weights[i]
    system.largest_by_side(dv, moved)
    system.largest_by_side(noise, accuracy.noise)
    for side in range(system.sides):
        accuracy.bias[side] = regularisation[side] * moved[side] * inverse[side]
        accuracy.left[side] = 0
        if accuracy.noise[side] < USUAL_NOISE * moved[system.other(side)] * inverse[side]:
            accuracy.noise[side] = 0
    system.begin_refinement()
    while system.norm > 1:
        if system.count == REFINEMENTS or (
                system.count > 1 and system.shrinkage > 0.9
                or not system.refine(diagonal, INFINITY, dv)):
            system.largest_by_side(residual, accuracy.left)
            break
    return 0


cdef double adapt_regularisation(NewtonSystem system, const Accuracy* accuracy) noexcept nogil:
    """Returns the product of gap and multiplier that the error left in the step is worth."""
    cdef double* regularisation = system.regularisation
    cdef double noise = max(accuracy.noise[0], accuracy.noise[system.sides - 1]), stuck = 0
    cdef int side
    for side in range(system.sides):
        if accuracy.bias[side] > max(noise, 0.1):
            regularisation[side] = max(regularisation[side] / 10, LEAST_REGULARISATION)
        elif noise > max(10 * accuracy.bias[side], 0.1):
            regularisation[side] = min(regularisation[side] * 10, MOST_REGULARISATION)
        if accuracy.left[side] > 10:
            stuck = max(stuck, accuracy.left[side] * accuracy.tolerance[side] * system.size[side])
    return stuck
