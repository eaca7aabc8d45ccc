"""A wire's energy in its own field, which is taken out of the sum over all wires exactly.

In the wire's own plane, P_l(cos(f - f')) is a sum of cos(m f) cos(m f') over m, for nodes that are
mirrored in the true anomaly f. So the energy is a quadratic form in the means of B_p(r) cos(m f).
It depends on e alone, and so only turns the apsis.
"""

import numpy as np

from hpcwire.numerics.bsplines import cubic_slopes, cubic_weights
from hpcwire.numerics.compiled import Array, compiled
from hpcwire.numerics.lanes import OCTET, load, octet, rows, store, total
from hpcwire.numerics.triples import column, plus, set_column
from hpcwire.physics.nwire.spatial.harmonics import Harmonics
from hpcwire.physics.nwire.spatial.mesh import RadialMesh, place_of
from hpcwire.physics.nwire.spatial.state import E, J, frame_of


def own_couplings(harmonics: Harmonics, couplings: Array) -> Array:
    """That form's matrix, [octet of m, spline, spline, m in it], from those of each l."""
    degrees, splines, _ = couplings.shape
    on_equator = harmonics.at(np.array([[1.0], [0], [0]]))[:, 0] ** 2
    shares = np.zeros((degrees, -(-degrees // OCTET) * OCTET))
    for l in range(degrees):
        shares[l, : l + 1] = on_equator[harmonics.degree(l)][::2]
    by_m = np.tensordot(couplings, shares, (0, 0)).reshape(splines, splines, -1, OCTET)
    return rows(by_m.transpose(2, 0, 1, 3), np.float64)


@compiled
def remove_own_field(
    mesh: RadialMesh,
    l_max: int,
    couplings: Array,
    a: Array,
    mass: Array,
    inverse_I: Array,
    points: Array,
    rates: Array,
) -> float:
    """Take each wire's pull on itself out of rates[:6, wire]. Returns the sum of their energies."""
    octets, splines, energy = len(couplings), mesh.cells + 3, 0.0
    means, slopes = np.empty((octets, splines, OCTET)), np.empty((octets, splines, OCTET))
    waves, zero = np.zeros((2, octets * OCTET)), octet((0.0,))
    places = np.empty(len(mesh.cos))
    for n in range(len(a)):
        if not mass[n]:
            continue
        _, Y, e = frame_of(column(points, J, n), column(points, E, n))
        for k in range(len(places)):
            places[k] = place_of(mesh, a[n] * (1 - e * mesh.cos[k]))
        low, high = int(places[0]), int(places[-1]) + 4
        for block in range(octets):
            for row in range(block * splines + low, block * splines + high):
                store(means, row, zero)
                store(slopes, row, zero)
        for k in range(len(mesh.cos)):
            cos, sin = mesh.cos[k], mesh.sin[k]
            radius = 1 - e * cos
            place, outward = places[k], -a[n] * cos
            cell = min(max(int(place), low), high - 4)
            weights = cubic_weights(place - cell)
            shifts = cubic_slopes(
                place - cell, outward / (mesh.spacing * (a[n] * radius + mesh.core))
            )
            # Chebyshev's T_m(cos f), and m U_(m-1) times the slope of cos f in e.
            twice = 2 * (cos - e) / radius
            T, T_before, U, U_before = 1.0, 0.5 * twice, 0.0, (sin / radius) ** 2
            for m in range(np.uint64(l_max + 1)):
                waves[0, m], waves[1, m] = T, m * U
                T, T_before, U, U_before = twice * T - T_before, T, twice * U - U_before, U
            for block in range(octets):
                wave = radius * load(waves, block)
                change = radius * load(waves, octets + block) - cos * load(waves, block)
                for spline in range(4):
                    row = block * splines + cell + spline
                    store(means, row, weights[spline] * wave + load(means, row))
                    slope = weights[spline] * change + load(slopes, row)
                    store(slopes, row, shifts[spline] * wave + slope)
        own = own_slope = zero
        for block in range(octets):
            first = block * splines
            for p in range(low, high):
                mean, slope, row = (
                    load(means, first + p),
                    load(slopes, first + p),
                    (first + p) * splines,
                )
                diagonal = 0.5 * load(couplings, row + p)
                field, field_slope = diagonal * mean, diagonal * slope
                for q in range(low, p):
                    coupling = load(couplings, row + q)
                    field = coupling * load(means, first + q) + field
                    field_slope = coupling * load(slopes, first + q) + field_slope
                own, own_slope = mean * field + own, slope * field + mean * field_slope + own_slope
        factor = mass[n] / len(mesh.cos) ** 2
        energy += mass[n] * factor * total(own)
        turn = factor * inverse_I[n] * total(own_slope)
        set_column(rates, E, n, plus(column(rates, E, n), turn, Y))
    return energy
