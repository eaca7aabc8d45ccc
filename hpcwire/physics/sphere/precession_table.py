"""The precession of a cusp's orbits on a fine mesh, in the form that a search for resonances needs.

That is a short sum of products of a function of a and one of j, cut into branches along which it
is monotonic in j. In a power law it falls with j everywhere. It can also rise where the density
falls faster than r^-3, since eccentric orbits there dip into far more mass than round ones.
"""

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import make_interp_spline
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.sphere.mesh import j_from_w, w_from_j

# A profile's precession is found at these steps in ln a, and so many j, and splined between.
A_STEP, J_SAMPLES = 0.1, 65
NEGLIGIBLE = 1e-7  # of its largest singular value; smaller ones are left out
BATCH = 256  # rows of the mesh in memory at once


def separated(precession: ExternalPrecession, a: Array, j: Array) -> tuple[Array, Array]:
    """in_a[a, term] and in_j[j, term], such that the precession is in_a @ in_j.T.

    a, in mpc, and j both rise. Relativity and power laws give one exact term each.
    """
    in_a, in_j = precession.factors_in_a(a), precession.factors_in_j(j)
    if precession.profiles:
        x = np.linspace(np.log(a[0]), np.log(a[-1]), int(np.log(a[-1] / a[0]) / A_STEP) + 6)
        w = np.linspace(w_from_j(j[0]), 0, J_SAMPLES)
        values = -precession.of_profiles(np.exp(x)[:, None], j_from_w(w)) / j_from_w(w)
        scale = np.maximum(values.max(axis=1), 1e-300)
        left, sizes, right = np.linalg.svd(values / scale[:, None], full_matrices=False)
        kept = sizes > NEGLIGIBLE * sizes[0]
        scales = np.exp(make_interp_spline(x, np.log(scale), k=5)(np.log(a)))
        in_a += list(scales * make_interp_spline(x, (left * sizes)[:, kept], k=5)(np.log(a)).T)
        in_j += list(-j * make_interp_spline(w, right[kept].T, k=5)(w_from_j(j)).T)
    return np.column_stack(in_a), np.column_stack(in_j)


def branch_limits(in_a: Array, in_j: Array) -> Array:
    """The indices in j at which the branches of each row begin, and then the last: [limit, row].

    The precession falls along the even branches, and rises along the odd ones. A row with fewer
    branches than another has empty ones.
    """
    turns, steps, last = [], np.diff(in_j, axis=0).T, len(in_j) - 1
    for start in range(0, len(in_a), BATCH):
        changes = np.diff(in_a[start : start + BATCH] @ steps > 0, axis=1, prepend=False)
        turns += list(map(np.flatnonzero, changes))
    limits = np.full((2 + max(map(len, turns)), len(in_a)), last)
    limits[0] = 0
    for row, own in enumerate(turns):
        limits[1 : 1 + len(own), row] = own
    return limits
