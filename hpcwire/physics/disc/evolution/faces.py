"""The Landau flux between the grid's cells.

Face [l, j] lies between the nodes [l, j + 1] and [l + 1, j], which share their I. For population a,

    flux_f = sum_f' w_ff' sum_c F^a_f F^c_f' (eta_c dlnF^a/dL at f - eta_a dlnF^c/dL at f'
                                               + eta_a eta_c (beta(Omega_f) - beta(Omega_f')))

where w is the coupling times a Gaussian in Omega_f - Omega_f', and the area of f'. As that product
is symmetric and not negative, the mass on each I and the angular momentum are conserved to
round-off, and the entropy rises. Without beta, this is the flux of FPC18, section 3.3.

The beta term is zero at exact resonance, where sum g(Omega) flux vanishes for every function g. A
resonance of finite width would spoil that, letting the energy drift and the disc relax too far. So
beta is the one function, of a family, that restores it for every g in that family. This projects
the bracket, and by the Cauchy-Schwarz inequality the entropy still rises.
"""

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.grid import HIGH, LOW, Grid

# The resonance's width, over the change of Omega from face to face. Narrower, it would slip between
# the faces and make the flux noisy; wider, it would blur it. The table's couplings need the wider.
EXACT_WIDTH, TABLE_WIDTH = 0.45, 0.55
# F at a face is at most this many times the smaller of its two cells'. That keeps F positive.
STEEPEST = 10.0
EMPTY = 1e-20  # of the peak of F. Cells start with at least this, since one at zero could not fill.


def face_values(F: Array, grid: Grid) -> tuple[Array, Array]:
    """F and dF/dL at the faces, as [..., l, j], from F[..., L, Jr] in the cells.

    F at a face is the logarithmic mean of its two cells', so that the ratio of the two results is
    exactly the difference of ln F over the distance in abs(L).
    """
    floored = np.maximum(F, EMPTY * F.max())
    smaller = np.maximum(np.minimum(F[LOW], F[HIGH]), 0)
    jump = np.log(floored[HIGH] / floored[LOW])
    size = np.abs(jump) + 1e-300
    value = smaller * np.minimum(np.expm1(size) / size, STEEPEST)
    return value, value * jump / grid.links[0]


def divergence(flux: Array, grid: Grid) -> Array:
    """dF/dtau in each cell, as [..., L, Jr], from the flux A F + D dF/dL at the faces.

    The sign is that of FPC18, section 2.3, so stars move against the flux. Nothing passes through
    the domain's edges.
    """
    change = np.zeros((*flux.shape[:-2], *grid.shape))
    flow = flux * grid.links[1]
    change[LOW] += flow
    change[HIGH] -= flow
    return change * grid.inverse_volumes


def resonance_widths(omega: Array, factor: float) -> Array:
    """The Gaussian resonance's width at each face, with the shape and units of omega[l, j].

    It is `factor` times the change of Omega from face to face. That is found from the differences
    to both sides, so that the width stays finite at an extremum.
    """
    squares = np.zeros(omega.shape)
    for axis in (axis for axis in (0, 1) if omega.shape[axis] > 1):
        jumps = np.diff(omega, axis=axis).swapaxes(0, axis) ** 2
        padded = np.concatenate([jumps[:1], jumps, jumps[-1:]])
        squares += 0.5 * (padded[1:] + padded[:-1]).swapaxes(0, axis)
    return factor * np.sqrt(squares) + 1e-12 * np.abs(omega).max()


def couplings_from_table(node_rows: Array, grid: Grid) -> Array:
    """abs(A_tot)^2 as [face, face], each the mean over the two faces' four pairs of nodes.

    `node_rows` is the table's couplings[L, Jr, L, Jr], in mpc^4 / kyr^4, with some run of the
    grid's L on its first axis. The rows are the faces within that run, and the columns all.
    """
    columns = node_rows[:, : grid.shape[1], :, : grid.shape[1]]
    columns = columns[LOW] + columns[HIGH]
    faces = 0.25 * (columns[:-1, 1:] + columns[1:, :-1])
    return faces.reshape(faces.shape[0] * faces.shape[1], -1)
