cpdef enum:  # the side of an index
    AT_LOWER = 0
    FREE = 1
    AT_UPPER = 2
    UNSOLVED = 3  # all those of a problem without an answer

cpdef enum Outcome:  # of a slice of work
    RUNNING
    FINISHED
    BAD_PIVOT
    STALLED
    ROUNDING
    RAY
    CYCLE
    SLOW
    BREAKDOWN  # of a method in Python, which has its own reason
    OUT_OF_MEMORY
    OUT_OF_STAGE_BUDGET
    # The rest end the whole solve.
    CERTIFIED  # as infeasible
    OUT_OF_ITERATIONS
    OUT_OF_TIME
    HALTED  # in Python
