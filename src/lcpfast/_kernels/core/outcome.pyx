"""How a slice of work ends, in the words that `info` and messages use."""

REASONS = {
    OUT_OF_STAGE_BUDGET: "it used up its iteration budget",
    OUT_OF_MEMORY: "it ran out of memory",
    FINISHED: "its answer fails the check",
    BAD_PIVOT: "a breakdown at a pivot that is not clearly positive",
    STALLED: "the number of wrong indices stopped falling",
    ROUNDING: "a breakdown, as rounding spoils the solution of the final basis",
    CERTIFIED: "the problem has no solution",
    SLOW: "its steps stopped making good progress",
    RAY: "the path ended on a ray",
    CYCLE: "a breakdown, as rounding led the path back to an earlier basis",
}
