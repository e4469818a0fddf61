"""The ordinary spellings of the arguments of `solve`, read without Python.

Each reader declines what is unusual or wrong. _core/input.py then converts it, or words the error.
"""
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.string cimport memcpy

from lcpfast._kernels.auto.engine cimport BANDED, LEMKE, NO_KERNEL, SINGLE_PIVOT
from lcpfast._kernels.auto.workspace cimport default_request
from lcpfast._kernels.core.residual cimport is_ordered
from lcpfast._kernels.native cimport Box
from lcpfast._kernels.runtime cimport new_doubles, read_doubles, read_indices, write_doubles

from numpy import floating, integer, ndarray

cnp.import_array()

cdef object array_type = ndarray
cdef tuple numpy_numbers = (floating, integer)
cdef dict stages = {
    "auto": NO_KERNEL, "banded": BANDED, "single-pivot": SINGLE_PIVOT, "lemke": LEMKE}


cdef inline bint is_sequence(object value) noexcept:
    return type(value) is list or type(value) is tuple


cdef bint read_number(object value, double* number) noexcept:
    if not (type(value) is float or type(value) is int or isinstance(value, numpy_numbers)):
        return False
    try:
        number[0] = value
    except (OverflowError, TypeError):
        return False
    return True


cdef bint read_numbers(object values, Py_ssize_t n, double* numbers) noexcept:
    cdef Py_ssize_t i
    if not (is_sequence(values) and len(values) == n):
        return False
    for i in range(n):
        if not read_number(values[i], numbers + i):
            return False
    return True


cdef object as_doubles(cnp.ndarray array):
    if cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array):
        return array
    if cnp.PyArray_TYPE(array) > cnp.NPY_DOUBLE:  # NumPy numbers the smaller real types first
        return None
    return cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef Py_ssize_t side_of(object M) noexcept:
    """The number of rows, or zero."""
    if type(M) is array_type:
        return cnp.PyArray_DIM(<cnp.ndarray>M, 0) if cnp.PyArray_NDIM(<cnp.ndarray>M) == 2 else 0
    return len(M) if is_sequence(M) else 0


cdef Py_ssize_t length_of(object vector) noexcept:
    """0 for None, and -1 for what is no array or list."""
    if type(vector) is array_type:
        return cnp.PyArray_SIZE(<cnp.ndarray>vector)
    return 0 if vector is None else len(vector) if is_sequence(vector) else -1


cdef object plain_rectangle(object A, Py_ssize_t m, Py_ssize_t n):
    """A contiguous array of its m * n numbers by rows, which may be A itself; or None."""
    cdef Py_ssize_t i
    if type(A) is array_type:
        if cnp.PyArray_NDIM(<cnp.ndarray>A) != 2:
            return plain_vector(A, n) if m == 1 else None
        if cnp.PyArray_DIM(<cnp.ndarray>A, 0) != m or cnp.PyArray_DIM(<cnp.ndarray>A, 1) != n:
            return None
        return as_doubles(<cnp.ndarray>A)
    if not (is_sequence(A) and len(A) == m):
        return None
    array = new_doubles(m * n)
    cdef double* numbers = write_doubles(array, m * n)
    for i in range(m):
        if not read_numbers(A[i], n, numbers + i * n):
            return None
    return array


cdef object plain_matrix(object M, Py_ssize_t n):
    return plain_rectangle(M, n, n) if n and side_of(M) == n else None


cdef bint is_plain_vector(object value, int kind) noexcept:
    return (
        type(value) is array_type and cnp.PyArray_NDIM(<cnp.ndarray>value) == 1
        and cnp.PyArray_TYPE(<cnp.ndarray>value) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>value))


cdef object plain_csr(object M, Rows* rows):
    """The arrays of a square CSR matrix that `rows` then points to, or None. A scan must follow."""
    return plain_compressed(M, rows) if type(M).__name__ in ("csr_array", "csr_matrix") else None


cdef object densified(object M, Py_ssize_t most):
    """A CSR or CSC matrix of up to `most` rows as an array. Anything else comes back as it is."""
    cdef bint by_columns = type(M).__name__ in ("csc_array", "csc_matrix")
    cdef Rows rows
    held = plain_compressed(M, &rows) if by_columns else plain_csr(M, &rows)
    if held is None or not 0 < rows.n <= most:
        return M
    cdef Py_ssize_t n = rows.n, i, j, k
    cdef cnp.npy_intp[2] shape = [n, n]
    dense = cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double* entries = <double*>cnp.PyArray_DATA(dense)
    for i in range(n):
        if not rows.indptr[i] <= rows.indptr[i + 1] <= rows.indptr[n]:
            return M
        for k in range(rows.indptr[i], rows.indptr[i + 1]):
            j = rows.indices[k]
            if not 0 <= j < n:
                return M
            entries[j * n + i if by_columns else i * n + j] += rows.values[k]
    return dense


cdef object plain_compressed(object M, Rows* rows):
    arrays = data, indptr, indices = M.data, M.indptr, M.indices
    if not (is_plain_vector(data, cnp.NPY_DOUBLE) and is_plain_vector(indptr, cnp.NPY_INT32)
            and is_plain_vector(indices, cnp.NPY_INT32)):
        return None
    cdef Py_ssize_t n = len(indptr) - 1
    if M.shape != (n, n):
        return None
    rows[0] = Rows(n, read_doubles(data, 0), read_indices(indptr, 0), read_indices(indices, 0))
    if rows.indptr[0] != 0 or not 0 <= rows.indptr[n] <= min(len(data), len(indices)):
        return None
    return arrays


cdef object plain_vector(object value, Py_ssize_t n):
    """The same for a vector, a row or a column."""
    if type(value) is not array_type:
        array = new_doubles(n)
        return array if read_numbers(value, n, write_doubles(array, n)) else None
    cdef cnp.ndarray given = <cnp.ndarray>value
    if 1 <= cnp.PyArray_NDIM(given) <= 2 and cnp.PyArray_SIZE(given) == n and (
            cnp.PyArray_DIM(given, 0) == n or cnp.PyArray_DIM(given, 0) == 1):
        return as_doubles(given)
    return None


cdef bint read_bound(object value, double none, double* bound) noexcept:
    """Whether it is a scalar."""
    bound[0] = none
    return value is None or (type(value) is not array_type and read_number(value, bound))


cdef object bound_array(object value, bint is_scalar, double scalar, Py_ssize_t n):
    cdef Py_ssize_t i
    array, given = new_doubles(n), None if is_scalar else plain_vector(value, n)
    cdef double* numbers = write_doubles(array, n)
    if is_scalar:
        for i in range(n):
            numbers[i] = scalar
    elif given is None:
        return None
    else:
        memcpy(numbers, read_doubles(given, n), n * sizeof(double))
    return array


cpdef tuple plain_bounds(object lower, object upper, Py_ssize_t n):
    """Two new arrays of length n, or of length 1 for two scalars; or None."""
    cdef double low, high
    cdef bint one_low = read_bound(lower, -INFINITY, &low)
    cdef bint one_high = read_bound(upper, INFINITY, &high)
    n = 1 if one_low and one_high else n
    lower, upper = bound_array(lower, one_low, low, n), bound_array(upper, one_high, high, n)
    if lower is None or upper is None:
        return None
    cdef Box box = Box(read_doubles(lower, n), read_doubles(upper, n), 1)
    return (lower, upper) if is_ordered(&box, n) else None


cdef bint read_request(
    object method, object tol, object max_iter, object time_limit, Request* request
) noexcept:
    cdef double count = 0
    request[0], stage = default_request(), stages.get(method) if type(method) is str else None
    if stage is None:
        return False
    request.only = stage
    if max_iter is not None:
        if not ((type(max_iter) is int or isinstance(max_iter, integer))
                and read_number(max_iter, &count) and count >= 0):
            return False
        if count < request.max_iter:
            request.max_iter = <Py_ssize_t>count
    if tol is not None and not (read_number(tol, &request.tol) and 0 <= request.tol < INFINITY):
        return False
    return time_limit is None or (
        read_number(time_limit, &request.seconds) and request.seconds >= 0)
