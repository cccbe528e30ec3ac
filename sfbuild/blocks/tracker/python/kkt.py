"""The search direction: the KKT system of the Local QP, as in the paper's equations (22) to (26)."""

import numpy as np
from scipy import linalg, sparse

from sfbuild.ports import Array

REFINEMENTS = 2


def solve_local_qp(
    A: Array, B: Array, R: Array, Q: Array, e: Array, f: Array, active: np.ndarray
) -> tuple[Array, Array, float]:
    """Minimise the sum of u' diag(R) u / 2 + e' u + z' Q z / 2 + f' z under the linear model.

    `active[kind, k, j]` holds input j of stage k still (kind 0), or equal to its predecessor (kind 1).
    Returns the inputs, the multipliers in the shape of `active`, and the cost's slope along the solution.
    """
    N, n, m = B.shape
    # The Schur complement needs H to have an inverse, and weights may be zero. The shift changes the
    # way to the optimum, not the optimum.
    H = np.zeros((N, m + n, m + n))
    H[:, :m, :m] = np.diag(R)
    H[:, m:, m:] = Q + 1e-6 * R.min() * np.eye(n)
    H_inverse = sparse.bsr_array((np.linalg.inv(H), np.arange(N), np.arange(N + 1))).tocsr()
    G, rows = _equality_constraints(A, B, active)
    gradient = np.hstack([e, f]).ravel()

    factor = linalg.cholesky_banded(_lower_bands(G @ H_inverse @ G.T), lower=True)
    nu, xi = np.zeros(G.shape[0]), -(H_inverse @ gradient)
    for _ in range(1 + REFINEMENTS):
        correction = linalg.cho_solve_banded((factor, True), G @ xi)
        nu, xi = nu + correction, xi - H_inverse @ (G.T @ correction)
    stages = xi.reshape(N, m + n)
    # The slope is gradient' xi, which at the solution equals this sum without its cancellation.
    return stages[:, :m], np.where(active, nu[rows], 0), -float(np.einsum("ki,kij,kj->", stages, H, stages))


def _equality_constraints(A: Array, B: Array, active: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """G for xi = (u0, z1, u1, z2, ...), stage after stage, and the row of each active constraint."""
    N, n, m = B.shape
    # Each stage's possible rows (bounds, rate limits, dynamics) over its predecessor's columns and its own.
    blocks = np.zeros((N, 2 * m + n, 2, m + n))
    blocks[:, :m, 1, :m] = blocks[:, m : 2 * m, 1, :m] = np.eye(m)
    blocks[1:, m : 2 * m, 0, :m] = -np.eye(m)
    blocks[1:, 2 * m :, 0, m:] = A[1:]
    blocks[:, 2 * m :, 1, :m] = B
    blocks[:, 2 * m :, 1, m:] = -np.eye(n)
    used = np.hstack([active[0], active[1], np.ones((N, n), bool)])
    row_of = (np.cumsum(used) - 1).reshape(used.shape)
    k, row, own, column = np.nonzero(blocks * used[:, :, None, None])
    places = row_of[k, row], (k - 1 + own) * (m + n) + column
    G = sparse.csr_array((blocks[k, row, own, column], places), shape=(used.sum(), N * (m + n)))
    return G, np.stack([row_of[:, :m], row_of[:, m : 2 * m]])


def _lower_bands(matrix: sparse.csr_array) -> Array:
    entries = matrix.tocoo()
    lower = entries.row >= entries.col
    band, column = (entries.row - entries.col)[lower], entries.col[lower]
    bands = np.zeros((band.max() + 1, matrix.shape[0]))
    bands[band, column] = entries.data[lower]
    return bands
