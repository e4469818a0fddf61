"""Where `auto` changes its mind, and why. Those of the opening are in _kernels/auto/opening.pxd."""

from .._kernels.auto.opening import LARGEST_BLOCK_SHARE, TINY_ROWS, WHOLE_ROWS

__all__ = ["LARGEST_BLOCK_SHARE", "TINY_ROWS", "WHOLE_ROWS"]

# Storage
ALWAYS_DENSE_ROWS = 256  # cold, dense pivoting about ties with sweeps here; warm, it is far ahead
NEARLY_FULL = 0.1  # share of nonzeros from which dense factors beat sparse ones
MOSTLY_ZEROS = 0.02  # share of nonzeros below which a dense array is worth converting to CSR,
CONVERTIBLE_ROWS = 700  # if it has this many rows to pay for the conversion

# Sweeps and multigrid
QUICK_DOMINANCE = 0.9  # off-diagonal magnitudes over the diagonal; below, sweeps converge quickly
NEARLY_Z = 0.5  # positive off-diagonal entries over the diagonal, up to which multigrid works
HIERARCHY_ROWS = 3000  # below this, sparse factors beat a hierarchy's set-up

# Meshes
FEW_BOUNDS = 0.1  # share of the unknowns; the others are then worth eliminating once
TRACKED_SWEEPS = 60  # of a solve, from which back-substitutions would be cheaper
TRACKED_FLOPS = 2e4  # of a factor for each entry of M; a plane mesh stays below, a solid one not

PROBED_ROWS = 1000  # up to which an operator that resists iteration is read column by column

# Presolve
BIN_ROWS = TINY_ROWS // 2  # smaller blocks are solved together, as each solve has its overhead
ROUNDED_ZERO = 1e-14  # of the largest entry of M; sin(pi) is smaller

# Friction
TILTED_DOMINANCE = 1e3  # which no contact in common units has; only then are the scales looked at
TILT = 1e3  # the spread of the rows' scales over the columns' that Newton steps still bear

# Fallbacks
LEMKE_FIRST_ROWS = 4000  # above this, interior points beat Lemke's many pivots on a symmetric M
POLYHEDRAL_ROWS = 2500  # with friction; its plain LCP has twice as many, which Lemke's method takes
RESTART_ROWS = 7  # up to here the complete search is quicker than restarts

# The iterations of a stage: several times what it needs on a problem that suits it
NEWTON_STEPS = 100
KRYLOV_STEPS = 100_000  # they end sooner if they stall
INTERIOR_STEPS = 250
DEFINITE_STEPS = 2000  # mostly band passes, which follow the interior steps


def patient_steps(n: int) -> int:
    """Murty's rule can take very many steps, which only a small problem can afford."""
    least, affordable_rows, overhead_rows = 200, 200_000, 100
    return least + affordable_rows // (n + overhead_rows)


def plain_iterations(n: int) -> int:
    """Of a plain LCP that only serves a problem with friction: about one path of pivots."""
    return 1000 + 10 * n


def game_pivots(n: int) -> int:
    """No other stage is as likely to solve a game, but some have only exponentially long paths."""
    return 100_000 * n
