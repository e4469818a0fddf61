// Boxes of unit mass fall onto each other in a plane, and slide to a stop. Two threads each run a
// stack of their own. The number of contacts changes from step to step.
#include <lcpfast.h>

#include <cmath>
#include <cstdio>
#include <memory>
#include <thread>
#include <vector>

constexpr double STEP = 0.01, GRAVITY = 9.81, REACH = 0.5;

struct Outcome {
    int status = LCPFAST_SOLVED;
    double height = 0, speed = 0;  // of the top box
};

static Outcome simulate(int boxes, double mu)
{
    std::unique_ptr<lcpfast_workspace, void (*)(lcpfast_workspace *)> owner(
        lcpfast_create_sparse(2 * boxes, 6 * boxes), lcpfast_destroy);
    lcpfast_workspace *workspace = owner.get();
    lcpfast_set_fallback(workspace, 1);

    // Body 0 is the floor. Each has an upward speed, and then a sideways one.
    std::vector<double> height(boxes + 1), speed(2 * boxes + 2), mus(boxes, mu);
    for (int i = 1; i <= boxes; i++)
        height[i] = 1.6 * i, speed[2 * i + 1] = i % 3;

    for (int step = 0; step < 1000; step++) {
        std::vector<int> touching;  // the upper body of each contact
        for (int i = 1; i <= boxes; i++) {
            speed[2 * i] -= STEP * GRAVITY;
            if (height[i] - height[i - 1] - 1 < REACH)
                touching.push_back(i);
        }
        const int contacts = static_cast<int>(touching.size()), n = 2 * contacts;
        std::vector<int32_t> starts{0}, columns;
        std::vector<double> values, q(n), impulses(n);
        for (int row = 0; row < n; row++) {
            const int c = row / 2, i = touching[c], axis = row % 2;
            for (int other = c - 1; other <= c + 1; other++)
                if (other >= 0 && other < contacts && touching[other] - i == other - c) {
                    columns.push_back(2 * other + axis);
                    values.push_back(other != c ? -1 : i == 1 ? 1 : 2);
                }
            starts.push_back(static_cast<int32_t>(columns.size()));
            q[row] = speed[2 * i + axis] - speed[2 * i - 2 + axis];
            q[row] += axis ? 0 : (height[i] - height[i - 1] - 1) / STEP;
        }

        lcpfast_set_csr(workspace, n, starts.data(), columns.data(), values.data());
        lcpfast_set_contacts(workspace, contacts, 2, LCPFAST_ROUND_CONE, mus.data(), nullptr, nullptr);
        const int status =
            lcpfast_solve(workspace, q.data(), nullptr, nullptr, nullptr, 0, impulses.data(), nullptr);
        if (status != LCPFAST_SOLVED) {
            std::fprintf(stderr, "step %d: %s\n", step, lcpfast_last_error(workspace));
            return {status};
        }

        for (int row = 0; row < n; row++) {
            const int upper = 2 * touching[row / 2] + row % 2;
            speed[upper] += impulses[row];
            speed[upper - 2] -= upper < 4 ? 0 : impulses[row];
        }
        for (int i = 1; i <= boxes; i++)
            height[i] += STEP * speed[2 * i];
    }
    return {LCPFAST_SOLVED, height[boxes], speed[2 * boxes + 1]};
}

int main()
{
    if (lcpfast_start() != 0)
        return 1;
    Outcome rough, smooth;
    std::thread first([&] { rough = simulate(20, 0.5); });
    std::thread second([&] { smooth = simulate(11, 0.0); });
    first.join();
    second.join();
    for (const Outcome &each : {rough, smooth})
        std::printf("%s: the top box is at %.3f, and moves at %.3f\n",
                    lcpfast_status_text(each.status), each.height, std::fabs(each.speed));
    return rough.status != LCPFAST_SOLVED || smooth.status != LCPFAST_SOLVED;
}
