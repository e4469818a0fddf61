from lcpfast._kernels.native cimport Rows


cdef class Root:
    cdef Rows rows
    cdef readonly tuple arrays  # as csr_array takes them
    cdef readonly Py_ssize_t freedoms
