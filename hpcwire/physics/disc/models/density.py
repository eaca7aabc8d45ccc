"""The surface density of a DF that is cut to the domain (FPC18, appendix B).

Sigma(R) / M_disc = (2 / R) int dL int_0 dv_r F. Over v_r the integrand has none of the inverse
square roots of their integral over I.
"""

from collections.abc import Iterator

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import sparse
from hpcwire.numerics.quadrature import gauss_rule
from hpcwire.physics.disc.models.distributions import DF, Domain
from hpcwire.physics.disc.models.grid import Grid
from hpcwire.potential.wires import Wires

L_POINTS, SPEED_POINTS = 64, 24  # of Gauss' rules; the tests hold the result to 1e-4


def disc_radii(domain: Domain, GM: float, count: int) -> Array:
    """Radii in mpc, even in ln R, from the domain's least pericentre to its greatest apocentre."""
    L = np.array([domain.L_min, domain.L_max])
    corners = Wires.from_actions(L, L + domain.Jr_max, GM)
    return np.geomspace(corners.pericentre[0], corners.apocentre[1], count)


def surface_density(df: DF, domain: Domain, GM: float, radii: Array) -> Array:
    """Sigma / M_disc in mpc^-2, as [radius], of the DF's stars that lie in the domain."""
    return np.concatenate(
        [(weights * df(L, I)).sum(axis=(1, 2)) for L, I, weights in _quadrature(domain, GM, radii)]
    )


def surface_density_matrix(grid: Grid, GM: float, radii: Array) -> "sparse.csr_array":
    """The matrix [radius, node] from a flattened DF on the grid to Sigma / M_disc in mpc^-2.

    F is taken to be bilinear between the nodes.
    """
    blocks = []
    for L, I, weights in _quadrature(grid.domain, GM, radii):
        nodes, shares = grid.stencil(L, I)
        rows = np.broadcast_to(np.arange(len(L))[:, None, None], nodes.shape)
        entries = (shares * weights).ravel(), (rows.ravel(), nodes.ravel())
        blocks.append(sparse.csr_array(entries, shape=(len(L), np.prod(grid.shape))))
    return sparse.vstack(blocks, format="csr")


def _quadrature(domain: Domain, GM: float, radii: Array) -> Iterator[tuple[Array, Array, Array]]:
    """L, I and weights, each [radius, L, v_r], for a few radii at a time."""
    # The range of v_r closes as a square root at either end in L; the sine takes that away.
    x, x_weights = gauss_rule(L_POINTS)
    angle = 0.5 * np.pi * x
    share, share_weights = np.sin(angle), 0.5 * np.pi * np.cos(angle) * x_weights
    y, y_weights = gauss_rule(SPEED_POINTS)
    lowest, highest = (_last_L_inside(domain, GM, radii, side) for side in (+1, -1))
    for start in range(0, len(radii), 32):
        R, low, high = (array[start : start + 32, None, None] for array in (radii, lowest, highest))
        L = 0.5 * (high + low + (high - low) * share[:, None])
        binding = 2 * GM / R - (L / R) ** 2  # (GM / I)^2 + v_r^2
        least_binding = (GM / (L + domain.Jr_max)) ** 2
        fastest = np.sqrt(np.maximum(binding - least_binding, 0))
        I = GM / np.sqrt(np.maximum(binding - (0.5 * fastest * (1 + y)) ** 2, least_binding))
        weights = 0.5 * (high - low) * share_weights[:, None] * fastest * y_weights / R
        yield np.broadcast_to(L, I.shape), np.maximum(I, L), weights


def _last_L_inside(domain: Domain, GM: float, radii: Array, side: int) -> Array:
    """The L at which the most eccentric wire's apocentre (+1) or pericentre (-1) passes R."""
    low, high = np.full(len(radii), domain.L_min), np.full(len(radii), domain.L_max)
    for _ in range(52):
        L = 0.5 * (low + high)
        wires = Wires.from_actions(L, L + domain.Jr_max, GM)
        inside = wires.a * (1 + side * wires.e) < radii
        low, high = np.where(inside, L, low), np.where(inside, high, L)
    return low
