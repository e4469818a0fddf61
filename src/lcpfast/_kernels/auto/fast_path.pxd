from lcpfast._kernels.auto.workspace cimport Request, Workspace


cdef class CompiledSolver:
    cdef Workspace workspace
    cdef Request request
    cdef bint is_borrowed
