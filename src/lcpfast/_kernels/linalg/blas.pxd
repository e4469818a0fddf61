# The only place that names BLAS and its integer type. Arrays are by rows, so BLAS sees each
# transposed. SciPy's BLAS is used throughout a solve: NumPy's has threads of its own.
from blas_integer cimport blas_int  # written by meson.build, to match SciPy's
from scipy.linalg.cython_blas cimport dgemm


cdef inline void subtract_matmul(
    double* C, const double* A, const double* B, blas_int rows, blas_int columns,
    blas_int depth, blas_int stride,
) noexcept nogil:
    cdef double minus_one = -1, one = 1
    cdef char plain = b"N"
    # C -= A @ B, on blocks of one array
    dgemm(
        &plain, &plain, &columns, &rows, &depth, &minus_one, <double*>B, &stride, <double*>A,
        &stride, &one, C, &stride)
