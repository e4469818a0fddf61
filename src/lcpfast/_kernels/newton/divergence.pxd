from lcpfast._kernels.newton.system cimport NewtonSystem


cdef struct Ray:
    double doubt  # how far it is from a certificate; infinite if it is nothing like one
    double noise  # its largest slope of the wrong sign
    double* y     # its largest entry is 1


cdef void consider_ray(
    NewtonSystem system, const double* direction, int side, Ray* best) noexcept nogil
