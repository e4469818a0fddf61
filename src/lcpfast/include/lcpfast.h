/* The C API of lcpfast. It lives in a Python module, so a program needs libpython: see
 * docs/embedding.md for CMake and pkg-config.
 *
 * A program with its own main() first calls lcpfast_start(), and an extension module
 * lcpfast_import(). With GCC or Clang one call serves all the source files of a program or a
 * library; otherwise each file that includes this header needs its own.
 *
 * After that no function needs the GIL. Only create and destroy take it, briefly, and a solve that
 * falls back on Python. A workspace serves one thread at a time. The caller's floating-point traps,
 * rounding mode and flags have no effect, and are left as they were. */
#ifndef LCPFAST_H
#define LCPFAST_H

#include <Python.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* From zero on, these are the values of lcpfast.Status. */
enum {
    LCPFAST_INVALID_INPUT = -1,
    LCPFAST_SOLVED = 0,
    LCPFAST_INACCURATE = 1,
    LCPFAST_INFEASIBLE = 2,
    LCPFAST_ITERATION_LIMIT = 3,
    LCPFAST_TIME_LIMIT = 4,
    LCPFAST_NO_PROGRESS = 6
};

enum { LCPFAST_ROUND_CONE = 0, LCPFAST_BOX_CONE = 1 };

typedef struct lcpfast_workspace lcpfast_workspace;

/* All the memory for problems with up to n unknowns: dense, or sparse with up to 4 million
   entries. NULL if n is outside 0 to 20,000, or if there is no room. */
static lcpfast_workspace *(*lcpfast_create)(Py_ssize_t n);

/* The same for sparse problems of any size, with up to so many stored entries. Its memory is
   proportional to those two numbers, and it takes a dense M of up to 600 rows. */
static lcpfast_workspace *(*lcpfast_create_sparse)(Py_ssize_t n, Py_ssize_t entries);

/* Accepts NULL. After Python has ended it does nothing. */
static void (*lcpfast_destroy)(lcpfast_workspace *workspace);

/* No function from here to lcpfast_solve allocates or takes the GIL. Each copies its arrays, and
   returns 0 or LCPFAST_INVALID_INPUT. After a matrix is refused, the workspace has none. */

/* M is n * n finite numbers by rows, for the n that the workspace was made for. */
static int (*lcpfast_set_matrix)(lcpfast_workspace *workspace, const double *M);

/* The same, for any n up to that. */
static int (*lcpfast_set_dense)(lcpfast_workspace *workspace, Py_ssize_t n, const double *M);

/* M in compressed rows, counted from 0, for any n up to that. indptr has n + 1 entries. The columns
   of a row may come in any order, and duplicates are added up. */
static int (*lcpfast_set_csr)(lcpfast_workspace *workspace, Py_ssize_t n, const int32_t *indptr,
                              const int32_t *indices, const double *values);

/* New values on the pattern of the last lcpfast_set_csr, in the same order. */
static int (*lcpfast_set_values)(lcpfast_workspace *workspace, const double *values);

/* Limits each later solve to this many pivots or steps in all, like max_iter; a solve that runs out
   returns LCPFAST_ITERATION_LIMIT. A negative limit removes it. */
static int (*lcpfast_set_iteration_limit)(lcpfast_workspace *workspace, Py_ssize_t limit);

/* The same in seconds, with LCPFAST_TIME_LIMIT. */
static int (*lcpfast_set_time_limit)(lcpfast_workspace *workspace, double seconds);

/* If it is on, a solve that the compiled stages leave unsolved takes the GIL, and goes on to all of
   lcpfast.solve within the same limits. It is off at first. */
static int (*lcpfast_set_fallback)(lcpfast_workspace *workspace, int is_on);

/* Gives the later solves `count` contacts with friction, as lcpfast.Friction does; zero removes
   them. They may be set before M or after it. mu has a number for each contact, and dim is 2 or 3.

   normal has a row for each contact, and tangents has dim - 1. If both are NULL the contacts are
   consecutive blocks of dim rows. Box cones that follow each other may share a normal, so each row
   with a findex is one box cone of dim 2.

   It refuses a mu that is negative or not finite, and a row out of range or used twice; solves are
   then refused until a call succeeds. A solve is refused too if a row lies beyond the present M, or
   if a normal's lower bound is negative. */
static int (*lcpfast_set_contacts)(lcpfast_workspace *workspace, Py_ssize_t count, int dim,
                                   int cone, const double *mu, const int32_t *normal,
                                   const int32_t *tangents);

/* Solves by the compiled stages of lcpfast.solve, and returns the status. It allocates nothing
   unless it falls back, and keeps its factorisation for the next call.

   Each array holds a number for each row of M. These may be NULL: lower (zeros), upper (infinities), x0 (a cold
   start) and w (not wanted). x0 may be x. A tol of zero or less asks for the default.

   LCPFAST_SOLVED means that x passed the same check as in lcpfast.solve. On
   LCPFAST_INVALID_INPUT (no matrix, a value that is not finite, lower > upper) nothing is
   written; on any other status x is the best point seen. */
static int (*lcpfast_solve)(lcpfast_workspace *workspace, const double *q, const double *lower,
                            const double *upper, const double *x0, double tol, double *x,
                            double *w);

/* One dense problem by all of lcpfast.solve, in a workspace that the library keeps for the thread.
   It takes the GIL to make that, and to fall back. The arguments are those above. */
static int (*lcpfast_solve_once)(Py_ssize_t n, const double *M, const double *q,
                                 const double *lower, const double *upper, const double *x0,
                                 double *x);

/* Facts of the last solve. */
static double (*lcpfast_last_residual)(lcpfast_workspace *workspace);
static Py_ssize_t (*lcpfast_last_iterations)(lcpfast_workspace *workspace);

/* After LCPFAST_INFEASIBLE, writes its certificate to y and returns 0; else LCPFAST_INVALID_INPUT. */
static int (*lcpfast_last_certificate)(lcpfast_workspace *workspace, double *y);

/* Why the last call that was refused was so; a solve empties it first. Like the next text, it is
   never NULL, and lasts for ever. */
static const char *(*lcpfast_last_error)(lcpfast_workspace *workspace);
static const char *(*lcpfast_status_text)(int status);

/* Binds the functions above. It needs the GIL. Returns 0, or -1 with a Python exception set. */
static inline int lcpfast_import(void);

/* Starts Python unless it is running, and binds the functions. Returns 0, or -1 after printing why.

   A Python that it starts leaves the program's signals and locale alone, and does not hold the GIL
   afterwards. Call it before any other thread uses lcpfast; there is nothing to call at the end.
   That Python is the one named by the environment variable LCPFAST_PYTHON, or else by the macro of
   that name, or else the one that this header is installed in, or else python3 on the PATH. */
static inline int lcpfast_start(void);

static inline int lcpfast_bind_(PyObject *table, const char *name, void *function_pointer)
{
    PyObject *capsule = PyMapping_GetItemString(table, name);
    void *address = capsule ? PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)) : NULL;
    Py_XDECREF(capsule);
    if (memcmp(function_pointer, &address, sizeof address)) /* another thread may be reading it */
        memcpy(function_pointer, &address, sizeof address);
    return address != NULL;
}

static inline int lcpfast_bind_all_(PyObject *table)
{
#define LCPFAST_(name) lcpfast_bind_(table, "lcpfast_" #name, &lcpfast_##name)
    return LCPFAST_(create) && LCPFAST_(create_sparse) && LCPFAST_(destroy) &&
           LCPFAST_(set_matrix) && LCPFAST_(set_dense) && LCPFAST_(set_csr) &&
           LCPFAST_(set_values) && LCPFAST_(set_iteration_limit) && LCPFAST_(set_time_limit) &&
           LCPFAST_(set_fallback) && LCPFAST_(set_contacts) && LCPFAST_(solve) &&
           LCPFAST_(solve_once) && LCPFAST_(last_residual) && LCPFAST_(last_iterations) &&
           LCPFAST_(last_certificate) && LCPFAST_(last_error) && LCPFAST_(status_text);
#undef LCPFAST_
}

#if defined(__GNUC__) && !defined(_WIN32)
/* Each source file has its own pointers, and joins a list before main() so that all are bound. */
struct lcpfast_file_ {
    int (*bind)(PyObject *);
    struct lcpfast_file_ *next;
};
extern struct lcpfast_file_ *lcpfast_files_;
__attribute__((weak, visibility("hidden"))) struct lcpfast_file_ *lcpfast_files_;

__attribute__((constructor)) static void lcpfast_join_(void)
{
    static struct lcpfast_file_ own;
    own.bind = lcpfast_bind_all_;
    own.next = lcpfast_files_;
    lcpfast_files_ = &own;
}
#endif

static inline int lcpfast_import(void)
{
    PyObject *module = PyImport_ImportModule("lcpfast.capi");
    PyObject *table = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
    int bound = table && lcpfast_bind_all_(table);
#if defined(__GNUC__) && !defined(_WIN32)
    const struct lcpfast_file_ *file;
    for (file = lcpfast_files_; bound && file; file = file->next)
        bound = file->bind(table);
#endif
    Py_XDECREF(table);
    Py_XDECREF(module);
    return bound ? 0 : -1;
}

#ifndef Py_LIMITED_API
static inline int lcpfast_exists_(const char *path)
{
    FILE *file = fopen(path, "rb");
    return file && fclose(file) == 0;
}

/* Python finds a virtual environment from the path of its executable. */
static inline const char *lcpfast_python_(char *buffer, size_t size)
{
    const char *chosen = getenv("LCPFAST_PYTHON");
    const int folder = (int)(sizeof __FILE__ - sizeof "lcpfast.h");
    if (chosen && *chosen)
        return chosen;
#ifdef LCPFAST_PYTHON
    if (lcpfast_exists_(LCPFAST_PYTHON))
        return LCPFAST_PYTHON;
#endif
    PyOS_snprintf(buffer, size, "%.*s../../../../../bin/python%d.%d", folder, __FILE__,
                  PY_MAJOR_VERSION, PY_MINOR_VERSION);
    return lcpfast_exists_(buffer) ? buffer : "python3";
}

static inline int lcpfast_initialize_(void)
{
    char buffer[sizeof __FILE__ + 64];
    PyPreConfig early;
    PyConfig config;
    PyStatus status;
    PyPreConfig_InitPythonConfig(&early);
    early.configure_locale = 0;
    early.utf8_mode = 1;
    status = Py_PreInitialize(&early);
    PyConfig_InitPythonConfig(&config);
    config.install_signal_handlers = config.configure_c_stdio = config.parse_argv = 0;
    if (!PyStatus_Exception(status))
        status = PyConfig_SetBytesString(&config, &config.program_name,
                                         lcpfast_python_(buffer, sizeof buffer));
    if (!PyStatus_Exception(status))
        status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    if (PyStatus_Exception(status)) {
        fprintf(stderr, "lcpfast: Python did not start: %s\n", status.err_msg ? status.err_msg : "");
        return -1;
    }
    /* The first import of this module takes over Ctrl-C, whatever the configuration says. */
    PyRun_SimpleString("import signal as s\n"
                       "if s.getsignal(s.SIGINT) is s.default_int_handler:\n"
                       "    s.signal(s.SIGINT, s.SIG_DFL)\n"
                       "del s");
    PyEval_SaveThread();
    return 0;
}
#endif

static inline int lcpfast_start(void)
{
    PyGILState_STATE state;
    int outcome;
#ifdef Py_LIMITED_API
    if (!Py_IsInitialized())
#else
    if (!Py_IsInitialized() && lcpfast_initialize_() != 0)
#endif
        return -1;
    state = PyGILState_Ensure();
    outcome = lcpfast_import();
    if (outcome != 0) {
        PyErr_Print();
        fprintf(stderr, "lcpfast: set LCPFAST_PYTHON to a Python that has lcpfast installed\n");
    }
    PyGILState_Release(state);
    return outcome;
}

#ifdef __cplusplus
}
#endif

#endif
