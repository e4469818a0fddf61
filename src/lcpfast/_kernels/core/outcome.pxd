cpdef enum:  # the side of an index
    AT_LOWER = 0
    FREE = 1
    AT_UPPER = 2
    UNSOLVED = 3  # all those of a problem without an answer

cpdef enum Outcome:  # of a slice of work by a kernel
    RUNNING
    FINISHED
    BAD_PIVOT
    STALLED
    ROUNDING
    RAY
    CYCLE
    SLOW
