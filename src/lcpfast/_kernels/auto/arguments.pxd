from lcpfast._kernels.auto.workspace cimport Request
from lcpfast._kernels.native cimport Rows


cdef Py_ssize_t side_of(object M) noexcept
cdef object plain_matrix(object M, Py_ssize_t n)
cdef Py_ssize_t length_of(object vector) noexcept
cdef object plain_rectangle(object A, Py_ssize_t m, Py_ssize_t n)
cdef object densified(object M, Py_ssize_t most)
cdef object plain_csr(object M, Rows* rows)
cdef object plain_vector(object value, Py_ssize_t n)
cdef bint read_bound(object value, double none, double* bound) noexcept
cpdef tuple plain_bounds(object lower, object upper, Py_ssize_t n)
cdef bint read_request(
    object method, object tol, object max_iter, object time_limit, Request* request) noexcept
