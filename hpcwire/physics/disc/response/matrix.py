"""The response matrix of one harmonic, at any pattern speed p on or above the real axis.

    M(p) = int dw S(w) / (w - p),    S(w) = 2 pi int dL dI delta(Omega - w) (dF/dL) psi psi^T

S is symmetric, so only its lower triangle is kept, row by row. That of a lower rank is its start.
See docs/collective.md, "The equations".
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.hilbert import hilbert_weights

ABOVE = 1e-9  # the least Im p, over the range of Omega; it stands for Landau's + i0


@dataclass(frozen=True)
class ResponseMatrix:
    """M(p) of one harmonic, which is dimensionless, from S sampled in Omega.

    Frequencies and pattern speeds are in radians per tau. M is linear in S, so it is evaluated in
    two steps: `weights` for some p, and then `matrices` or `dielectric`.
    """

    frequencies: Array  # [sense, node], rising; S is linear between them and zero beyond
    spectrum: Array  # S[sense and node, entry]
    rank: int
    stride: int = 1  # only every so many nodes are used

    @cached_property
    def span(self) -> float:
        """The range of Omega over all the stars."""
        return float(np.ptp(self.frequencies))

    def coarser(self) -> tuple["ResponseMatrix", "ResponseMatrix"]:
        """It with half the rank, and then with half the nodes too. Each step shows one error."""
        return replace(self, rank=self.rank // 2), replace(self, rank=self.rank // 2, stride=2)

    def weights(self, p: complex | Array) -> Array:
        """The weights on each node's S that give M(p) and dM/dp, for p of any shape.

        They are [M or dM/dp, ..., sense and node]. A real p is taken just above the real axis.
        """
        p = np.asarray(p, complex)
        p = p.real + 1j * np.maximum(p.imag, ABOVE * self.span)
        nodes = self.frequencies[:, :: self.stride]
        return np.concatenate([hilbert_weights(each, p) for each in nodes], axis=-1)

    def matrices(self, weights: Array) -> Array:
        """M or dM/dp as [..., row, column], from the `weights` of one or both."""
        parts = np.stack([weights.real, weights.imag], axis=-2).astype(self.spectrum.dtype)
        flat = parts.reshape(-1, parts.shape[-1]) @ self._used
        triangles = np.empty((len(flat) // 2, flat.shape[1]), np.result_type(flat, np.complex64))
        triangles.real, triangles.imag = flat[::2], flat[1::2]
        return triangles.reshape(*weights.shape[:-1], -1).take(packed_places(self.rank), axis=-1)

    def dielectric(self, weights: Array) -> Array:
        """The dielectric matrix 1 + M as [..., row, column], from the `weights` of M."""
        matrices = self.matrices(weights)
        np.einsum("...ii->...i", matrices)[...] += 1
        return matrices

    def gain(self, p: complex | Array) -> Array:
        """The squared norm of (1 + M)^-1 at each p, which peaks at a weakly damped mode."""
        inverses = np.linalg.inv(self.dielectric(self.weights(p)[0]))
        return np.linalg.norm(inverses, axis=(-2, -1)) ** 2

    def log_determinant(self, p: complex) -> tuple[complex, complex]:
        """ln det(1 + M) on its principal branch, and its derivative in p."""
        M, slope = self.matrices(self.weights(p)).astype(complex)
        sign, size = np.linalg.slogdet(dielectric := M + np.eye(self.rank))
        if not sign:
            return complex(-np.inf), complex(1e300)
        return complex(size, np.angle(sign)), complex(np.linalg.solve(dielectric, slope).trace())

    @cached_property
    def used_nodes(self) -> Array:
        """The rows of the spectrum to which the `weights` belong."""
        rows = np.arange(self.frequencies.size).reshape(self.frequencies.shape)
        return rows[:, :: self.stride].ravel()

    @cached_property
    def _used(self) -> Array:
        by_node = self.spectrum.reshape(*self.frequencies.shape, -1)
        used = by_node[:, :: self.stride, : entries(self.rank)]
        return np.ascontiguousarray(used).reshape(-1, used.shape[-1])


def entries(rank: int) -> int:
    """The number of entries in the lower triangle of a matrix of this rank."""
    return rank * (rank + 1) // 2


def packed(matrices: Array) -> Array:
    """The lower triangles of matrices[..., row, column], row by row, as [..., entry]."""
    rank = matrices.shape[-1]
    return matrices.reshape(*matrices.shape[:-2], rank**2).take(_triangle(rank), axis=-1)


@cache
def _triangle(rank: int) -> Array:
    return np.flatnonzero(np.tri(rank))


@cache
def packed_places(rank: int) -> Array:
    """[row, column]: where each entry of a symmetric matrix is in its lower triangle."""
    row, column = np.indices((rank, rank))
    low, high = np.minimum(row, column), np.maximum(row, column)
    return (high * (high + 1) // 2 + low).astype(np.uint32)
