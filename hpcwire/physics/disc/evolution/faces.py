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

from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lazy_scipy import exprel, sparse
from hpcwire.physics.disc.models.grid import HIGH, LOW, Grid

# The resonance's width, over the change of Omega from face to face. Narrower, it would slip between
# the faces and make the flux noisy; wider, it would blur it. The table's couplings need the wider.
EXACT_WIDTH, TABLE_WIDTH = 0.45, 0.55
REACH = 4.5  # in widths; the Gaussian is cut there, at 4e-5 of its peak, so that w is sparse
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
    value = smaller * np.minimum(exprel(np.abs(jump)), STEEPEST)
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
        jumps = np.moveaxis(np.diff(omega, axis=axis), axis, 0) ** 2
        padded = np.concatenate([jumps[:1], jumps, jumps[-1:]])
        squares += np.moveaxis(0.5 * (padded[1:] + padded[:-1]), 0, axis)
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


def resonances(
    couplings: Array, first: int, omega: Array, widths: Array, dressing: Array | None = None
) -> "sparse.csr_array":
    """Rows of w without the areas: pi abs(A_tot)^2 times the Gaussian for delta(Omega - Omega').

    `omega` and `widths` are [sense, face], in radians per tau. `couplings` is the bare abs(A_tot)^2
    from the faces numbered `first` onwards to all faces of one sense. `dressing` is added to it,
    and has a column for each face of every sense, as the result has.
    """
    if couplings.shape[1] < omega.size:  # bare couplings are the same for either sense
        couplings = np.tile(couplings, len(omega))
    if dressing is not None:
        couplings = np.maximum(couplings + dressing, 0)
    starts, columns, weights = _resonances(couplings, first, omega.ravel(), widths.ravel())
    return sparse.csr_array((weights, columns, starts), shape=couplings.shape)


@compiled
def _resonances(
    couplings: Array, first: int, omega: Array, widths: Array
) -> tuple[Array, Array, Array]:
    starts = np.zeros(len(couplings) + 1, np.int32)
    columns, weights = np.empty(couplings.size + 1, np.int32), np.empty(couplings.size)
    count = 0
    for row in range(len(couplings)):
        own, own_width = omega[first + row], widths[first + row]
        for column in range(len(omega)):  # no branch: the next entry overwrites a miss
            columns[count] = column
            variance = 0.5 * (own_width**2 + widths[column] ** 2)
            count += (own - omega[column]) ** 2 < REACH**2 * variance
        for entry in range(starts[row], count):
            other = columns[entry]
            variance = 0.5 * (own_width**2 + widths[other] ** 2)
            peak = np.pi * couplings[row, other] / np.sqrt(2 * np.pi * variance)
            weights[entry] = peak * np.exp(-0.5 * (own - omega[other]) ** 2 / variance)
        starts[row + 1] = count
    return starts, columns[:count].copy(), weights[:count].copy()
