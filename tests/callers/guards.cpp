// What a simulation code asks of a library: no signals, no GIL, no allocation, and its own traps.
#include <lcpfast.h>

#include <cfenv>
#include <csignal>
#include <thread>
#include <vector>

#define REQUIRE(fact) ((fact) ? (void)0 : (fprintf(stderr, "%d: %s\n", __LINE__, #fact), exit(1)))

extern "C" int solve_in_another_file(lcpfast_workspace *workspace, const double *q, double *x);

static thread_local long allocations;
#if defined(__GLIBC__) && !defined(SANITIZED)
extern "C" void *__libc_malloc(size_t);
extern "C" void *malloc(size_t size) noexcept { return allocations++, __libc_malloc(size); }
#endif

static struct Late {  // its destructor runs after Python's end
    lcpfast_workspace *workspace;
    ~Late() { lcpfast_destroy(workspace); }
} late;

static void run_steps(lcpfast_workspace *workspace)
{
    std::vector<int32_t> starts{0}, columns;
    std::vector<double> values, q(900), x(900), mu(300, 0.3), dense{2, 0, 0, 0, 0, 0, 0, 0, 1};
    for (int i = 0; i < 900; i++) {  // the leading rows make a matrix of their own
        for (int j : {i, i % 30})
            columns.push_back(j), values.push_back(j == i ? 2 : 0.01);
        starts.push_back(2 * i + 2), q[i] = i % 3 ? i % 7 - 3 : -1;
    }
    const long before = allocations;
#ifdef __GLIBC__
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
#endif
    fesetround(FE_UPWARD);
    for (int n : {900, 3, 0, 90, 300, 600})
        for (int contacts : {n / 3, 0}) {
            REQUIRE(!lcpfast_set_csr(workspace, n, starts.data(), columns.data(), values.data()));
            REQUIRE(!lcpfast_set_contacts(workspace, contacts, 3, 0, mu.data(), nullptr, nullptr));
            REQUIRE(!lcpfast_set_values(workspace, values.data()));
            REQUIRE(solve_in_another_file(workspace, q.data(), x.data()) == LCPFAST_SOLVED);
        }
    q[1] = 0;
    REQUIRE(!lcpfast_set_dense(workspace, 3, dense.data()));
    REQUIRE(solve_in_another_file(workspace, q.data(), x.data()) == LCPFAST_SOLVED && x[0] == 0.5);
    REQUIRE(allocations == before && fegetround() == FE_UPWARD && !fetestexcept(FE_INVALID));
}

static bool is_default(int signal)
{
    struct sigaction action;
    return sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_DFL;
}

int main()
{
    signal(SIGINT, SIG_DFL), signal(SIGPIPE, SIG_DFL);
    REQUIRE(lcpfast_start() == 0 && lcpfast_start() == 0 && !PyGILState_Check());
    std::thread([] { late.workspace = lcpfast_create_sparse(900, 1800); }).join();
    lcpfast_set_fallback(late.workspace, 1);

    const double M[] = {0, 1, 1, 0}, q[] = {-1, -2};  // a game, which only Python solves
    double x[2];
    REQUIRE(lcpfast_solve_once(2, M, q, nullptr, nullptr, nullptr, x) == 0 && x[0] == 2 && x[1] == 1);
    REQUIRE(is_default(SIGINT) && is_default(SIGPIPE) && !PyGILState_Check());

    PyGILState_Ensure();  // so that a step that wanted it would hang
    std::thread(run_steps, late.workspace).join();
    REQUIRE(Py_FinalizeEx() == 0 && !lcpfast_create(3));
    puts("kept");
}
