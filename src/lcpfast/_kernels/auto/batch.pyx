"""The compiled loop over a stack of dense problems."""
from lcpfast._kernels.auto.workspace cimport Workspace
from lcpfast._kernels.core.check cimport NO_PROGRESS, needs_remark
from lcpfast._kernels.native cimport Box


def solve_stack(
    Workspace workspace, const double[:, :, ::1] M, const double[:, ::1] q,
    const double[:, ::1] lower, const double[:, ::1] upper, const double[:, ::1] x0, double tol,
    Py_ssize_t first, Py_ssize_t last, double[:, ::1] x, double[:, ::1] w, double[::1] residual,
    Py_ssize_t[:, ::1] reports,
):
    """Solves problems first to last - 1; a report is the status, method and iterations.

    M and the bounds have one entry per problem or one for all, and x0 may be None.
    """
    cdef bint own_matrix = M.shape[0] > 1, own_box = lower.shape[0] > 1, warm = x0 is not None
    cdef Py_ssize_t k
    with nogil:
        for k in range(first, last):
            if own_matrix or k == first:
                workspace.load(&M[k * own_matrix, 0, 0])
            # An answer must not depend on which problem this thread solved before it.
            workspace.pivoting.factor.forget()
            reports[k, 0] = workspace.solve(
                &q[k, 0], Box(&lower[k * own_box, 0], &upper[k * own_box, 0], lower.shape[1] > 1),
                &x0[k, 0] if warm else NULL, tol, &x[k, 0], &w[k, 0])
            if needs_remark(&x[k, 0], x.shape[1]):
                reports[k, 0] = NO_PROGRESS
            reports[k, 1], reports[k, 2] = workspace.report.method, workspace.report.iterations
            residual[k] = workspace.report.residual
