from lcpfast._kernels.newton.system cimport NewtonSystem


cdef struct Accuracy:  # of the latest linear solve, by side, over its tolerance
    double tolerance[2]
    double bias[2]   # what the regularisation has left
    double noise[2]  # what rounding in the factor has left, beyond that of any solve
    double left[2]   # after refinement


cdef int refine_step(
    NewtonSystem system, const double* diagonal, const double* rhs, double* dv, Accuracy* accuracy
) except -1 nogil
cdef double adapt_regularisation(NewtonSystem system, const Accuracy* accuracy) noexcept nogil
