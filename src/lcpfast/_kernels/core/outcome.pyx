"""How a slice of work by a kernel ends, in the words that `info` and messages use."""

REASONS = {
    RUNNING: "it used up its share of iterations",
    FINISHED: "its answer fails the check",
    BAD_PIVOT: "a breakdown at a pivot that is not clearly positive",
    STALLED: "the number of wrong indices stopped falling",
    ROUNDING: "a breakdown, as rounding spoils the solution of the final basis",
    SLOW: "its steps stopped making good progress",
    RAY: "the path ended on a ray",
    CYCLE: "a breakdown, as rounding led the path back to an earlier basis",
}
