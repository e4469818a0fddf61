#include <lcpfast.h>

int solve_in_another_file(lcpfast_workspace *workspace, const double *q, double *x)
{
    return lcpfast_solve(workspace, q, NULL, NULL, NULL, 0, x, NULL);
}
