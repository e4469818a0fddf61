#include <lcpfast.h>

static PyObject *run(PyObject *self, PyObject *unused)
{
    const double M[] = {1, -1, -1, 1}, solvable[] = {-1, 3}, infeasible[] = {-1, -1};
    double x[2], w[2], y[2], ignored[2], residual;
    Py_ssize_t iterations;
    int first, second;
    (void)self, (void)unused;
    Py_BEGIN_ALLOW_THREADS
    lcpfast_workspace *workspace = lcpfast_create(2);
    lcpfast_set_matrix(workspace, M);
    first = lcpfast_solve(workspace, solvable, NULL, NULL, NULL, 0, x, w);
    residual = lcpfast_last_residual(workspace);
    iterations = lcpfast_last_iterations(workspace);
    second = lcpfast_solve(workspace, infeasible, NULL, NULL, x, 0, ignored, NULL);
    lcpfast_last_certificate(workspace, y);
    lcpfast_destroy(workspace);
    Py_END_ALLOW_THREADS
    return Py_BuildValue("i[dddd]dnid", first == LCPFAST_SOLVED, x[0], x[1], w[0], w[1], residual,
                         iterations, second == LCPFAST_INFEASIBLE, y[0] / y[1]);
}

static PyMethodDef functions[] = {{"run", run, METH_NOARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "from_c", .m_methods = functions};

PyMODINIT_FUNC PyInit_from_c(void) { return lcpfast_import() ? NULL : PyModule_Create(&module); }
