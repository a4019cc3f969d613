"""Norms, lowest eigenvalues and factorisations of a user's sparse matrices."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from qkannai.support.errors import InputError

DENSE_SIZE = 1024  # up to here a matrix is decomposed in full
ROUNDING = 1e-14  # an eigenvalue this small beside the norm counts as 0


def norm_bound(matrix: Any) -> float:
    """The spectral norm of a small matrix, and an upper bound for a large one."""
    if not matrix.nnz:
        return 0.0
    if max(matrix.shape) <= DENSE_SIZE // 4:
        return float(np.linalg.norm(matrix.toarray(), 2))
    return row_column_bound(matrix)


def row_column_bound(matrix: Any) -> float:
    magnitudes = abs(matrix)
    return math.sqrt(magnitudes.sum(axis=0).max()) * math.sqrt(magnitudes.sum(axis=1).max())


def lowest_eigenvalue(hermitian: Any) -> float:
    size = hermitian.shape[0]
    if size <= DENSE_SIZE or not hermitian.nnz:
        return float(scipy.linalg.eigvalsh(hermitian.toarray())[0]) if hermitian.nnz else 0.0
    # Shift-and-invert finds the eigenvalue nearest a shift, so the shift must lie below them all.
    shift = ROUNDING * row_column_bound(hermitian)
    while _cholesky(hermitian, shift) is None:
        shift *= 4
    start = np.random.default_rng(0).normal(size=size)
    found = scipy.sparse.linalg.eigsh(hermitian.tocsc(), 1, sigma=-shift, v0=start, tol=1e-9)[0]
    return float(found[0])


def factorise(hermitian: Any) -> tuple[Any, float] | None:
    """A sparse L with L†L = A, and the error of that; None if A has a negative eigenvalue."""
    if not hermitian.nnz:
        return hermitian, 0.0
    by_edges = _edge_factor(hermitian)
    scale = row_column_bound(hermitian)
    factor = _cholesky(hermitian, 0.0)
    if by_edges is not None and (factor is None or factor.nnz > 2 * by_edges.nnz):
        factor = by_edges
    for shift in (ROUNDING / 30, ROUNDING):  # a singular matrix needs a shift within its rounding
        factor = _cholesky(hermitian, shift * scale) if factor is None else factor
    if factor is None:
        return None
    return factor, row_column_bound(factor.conj().T @ factor - hermitian) + 1e-16 * scale


def _cholesky(hermitian: Any, shift: float) -> Any:
    """The Cholesky factor of A + shift, which keeps A's band; None unless that is positive definite."""
    size = hermitian.shape[0]
    shifted = scipy.sparse.csc_array(hermitian + shift * scipy.sparse.eye_array(size))
    try:
        split = scipy.sparse.linalg.splu(
            shifted, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # exactly singular
        return None
    except MemoryError:
        raise InputError("`matrix` is too large to factorise. Give its `factor`.") from None
    pivots = split.U.diagonal().real
    if pivots.min() <= 0 or not np.array_equal(split.perm_r, split.perm_c):
        return None
    return scipy.sparse.csr_array((scipy.sparse.diags_array(pivots**-0.5) @ split.U).tocsc()[:, split.perm_c])


def _edge_factor(hermitian: Any) -> Any:
    """For a diagonally dominant A, one row for each coupling and each surplus: no fill at all."""
    size, diagonal = hermitian.shape[0], hermitian.diagonal().real
    surplus = diagonal - (abs(hermitian).sum(axis=1) - np.abs(diagonal))
    noise = ROUNDING / 30 * np.abs(diagonal).max()
    if surplus.min() < -noise:
        return None
    upper = scipy.sparse.triu(hermitian, 1, format="coo")
    roots, loaded = np.sqrt(np.abs(upper.data)), np.flatnonzero(surplus > noise)
    edges = np.arange(upper.nnz)
    rows = np.concatenate([edges, edges, upper.nnz + np.arange(len(loaded))])
    values = np.concatenate([roots, upper.data / roots, np.sqrt(surplus[loaded])])
    columns = np.concatenate([upper.row, upper.col, loaded])
    return scipy.sparse.csr_array((values, (rows, columns)), shape=(upper.nnz + len(loaded), size))


def split_hermitian(matrix: Any) -> tuple[Any, Any]:
    """H₁ and H₂ with matrix = H₁ + iH₂. H₂ is None if it is only rounding."""
    first, second = (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j
    if np.iscomplexobj(first) and not first.data.imag.any():
        first = first.real
    first, second = scipy.sparse.csr_array(first), scipy.sparse.csr_array(second)
    first.eliminate_zeros()
    second.eliminate_zeros()
    skewed = second.nnz and abs(second).max() > 4e-16 * abs(matrix).max()
    return first, second if skewed else None


def spectral_norm(matrix: Any) -> float:
    if not matrix.nnz or min(matrix.shape) < 3 or max(matrix.shape) <= DENSE_SIZE:
        return float(np.linalg.norm(matrix.toarray(), 2)) if matrix.nnz else 0.0
    return float(scipy.sparse.linalg.svds(matrix, 1, tol=1e-3, return_singular_vectors=False, rng=0)[0])
