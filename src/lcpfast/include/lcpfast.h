/* The C API of lcpfast, for dense problems. There is nothing to link against.
 *
 * Call lcpfast_import() with the GIL held, once in each source file that includes this header.
 * After that no function needs the GIL, though create, destroy and set_contacts take it briefly.
 * A workspace serves one thread at a time. */
#ifndef LCPFAST_H
#define LCPFAST_H

#include <Python.h>
#include <stdint.h>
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
    LCPFAST_NO_PROGRESS = 6
};

enum { LCPFAST_ROUND_CONE = 0, LCPFAST_BOX_CONE = 1 };

typedef struct lcpfast_workspace lcpfast_workspace;

/* All the memory for problems with n unknowns. NULL if n is outside 0 to 20,000, or if there is
   no room. */
static lcpfast_workspace *(*lcpfast_create)(Py_ssize_t n);

/* Accepts NULL. */
static void (*lcpfast_destroy)(lcpfast_workspace *workspace);

/* Copies M, which is n * n numbers by rows. Returns 0, or LCPFAST_INVALID_INPUT if an entry is
   not finite; the workspace then has no matrix. */
static int (*lcpfast_set_matrix)(lcpfast_workspace *workspace, const double *M);

/* Limits each later solve to this many pivots or steps in all, like max_iter; a solve that runs out
   returns LCPFAST_ITERATION_LIMIT. A negative limit removes it. Returns 0, or
   LCPFAST_INVALID_INPUT for a NULL workspace. */
static int (*lcpfast_set_iteration_limit)(lcpfast_workspace *workspace, Py_ssize_t limit);

/* Gives the later solves `count` contacts with friction, as lcpfast.Friction does; zero removes
   them. The arrays are copied. mu has a number for each contact, and dim is 2 or 3.

   normal has a row for each contact, and tangents has dim - 1. If both are NULL the contacts are
   consecutive blocks of dim rows. Box cones that follow each other may share a normal, so each row
   with a findex is one box cone of dim 2.

   The first call allocates. Returns 0, or LCPFAST_INVALID_INPUT for a mu that is negative or not
   finite, a row out of range or used twice, or no room; solves are then refused until a call
   succeeds. A solve is refused too if a normal's lower bound is negative. */
static int (*lcpfast_set_contacts)(lcpfast_workspace *workspace, Py_ssize_t count, int dim,
                                   int cone, const double *mu, const int32_t *normal,
                                   const int32_t *tangents);

/* Solves by the compiled stages of lcpfast.solve, and returns the status. It allocates nothing,
   and keeps its factorisation for the next call.

   Each array holds n numbers. These may be NULL: lower (zeros), upper (infinities), x0 (a cold
   start) and w (not wanted). x0 may be x. A tol of zero or less asks for the default.

   LCPFAST_SOLVED means that x passed the same check as in lcpfast.solve. On
   LCPFAST_INVALID_INPUT (no matrix, a value that is not finite, lower > upper) nothing is
   written; on any other status x is the best point seen. */
static int (*lcpfast_solve)(lcpfast_workspace *workspace, const double *q, const double *lower,
                            const double *upper, const double *x0, double tol, double *x,
                            double *w);

/* Facts of the last solve. */
static double (*lcpfast_last_residual)(lcpfast_workspace *workspace);
static Py_ssize_t (*lcpfast_last_iterations)(lcpfast_workspace *workspace);

/* After LCPFAST_INFEASIBLE, writes its certificate to y and returns 0; else LCPFAST_INVALID_INPUT. */
static int (*lcpfast_last_certificate)(lcpfast_workspace *workspace, double *y);

static inline int lcpfast_bind_(PyObject *table, const char *name, void *function_pointer)
{
    PyObject *capsule = PyMapping_GetItemString(table, name);
    void *address = capsule ? PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)) : NULL;
    Py_XDECREF(capsule);
    memcpy(function_pointer, &address, sizeof address);
    return address != NULL;
}

/* Returns 0, or -1 with a Python exception set. */
static inline int lcpfast_import(void)
{
    PyObject *module = PyImport_ImportModule("lcpfast.capi");
    PyObject *table = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
#define LCPFAST_BIND_(name) lcpfast_bind_(table, #name, &name)
    int bound = table && LCPFAST_BIND_(lcpfast_create) && LCPFAST_BIND_(lcpfast_destroy) &&
                LCPFAST_BIND_(lcpfast_set_matrix) && LCPFAST_BIND_(lcpfast_solve) &&
                LCPFAST_BIND_(lcpfast_last_residual) && LCPFAST_BIND_(lcpfast_last_iterations) &&
                LCPFAST_BIND_(lcpfast_last_certificate) &&
                LCPFAST_BIND_(lcpfast_set_iteration_limit) && LCPFAST_BIND_(lcpfast_set_contacts);
#undef LCPFAST_BIND_
    Py_XDECREF(table);
    Py_XDECREF(module);
    return bound ? 0 : -1;
}

#ifdef __cplusplus
}
#endif

#endif
