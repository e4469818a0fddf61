from lcpfast._kernels.auto.workspace cimport Request, Workspace


cdef class CompiledSolver:
    cdef Workspace workspace
    cdef Request request
    cdef bint is_borrowed


cdef Workspace borrow(Py_ssize_t n)
cdef void give_back(Workspace workspace) noexcept
cdef tuple solved_fields(Workspace workspace, const Request* request)
