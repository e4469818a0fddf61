"""Linear programs as complementarity problems, with SciPy's answers."""

import numpy as np
from scipy.optimize import linprog


def kkt_matrix(P, G):
    """Of min x @ P @ x / 2 + c @ x with G @ x <= h. Its q is c, and then h."""
    return np.block([[P, G.T], [-G, np.zeros((len(G), len(G)))]])


def _sums(k):
    return np.vstack([np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))])


def transport(k):
    """M and `lower` for a k by k plan with given sums, of which one is redundant."""
    M = kkt_matrix(np.zeros((k * k, k * k)), _sums(k))
    return M, np.r_[np.zeros(k * k), np.full(2 * k, -np.inf)]


def cheapest(costs, sums):
    return linprog(costs, A_eq=_sums(len(sums) // 2)[:-1], b_eq=sums[:-1]).fun
