"""Where the loss cone is, and how fast it takes stars, empty or full (Cohn & Kulsrud 1978)."""

from functools import cache

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import erfc, j1, jn_zeros
from hpcwire.physics.nucleus.components import BlackHole, Family
from hpcwire.physics.nucleus.constants import C
from hpcwire.physics.nucleus.kerr import equatorial_swallowing_L

MODES = 200  # at LEAST_Q, the last one's term is under exp(-98)
LEAST_Q = 1e-3  # below it the series in sqrt(q) is good to 1e-7, and above it the one in modes


def plunge_L(hole: BlackHole) -> float:
    """The abs(L) of the last stable orbit, 4 G M / c, in mpc^2 / kyr.

    That is the limit for a parabolic orbit round a Schwarzschild hole, and is used at every a, as
    in Fouvry, Pichon & Chavanis (2018), section 4.2.
    """
    return 4 * hole.GM / C


def loss_cone_L(hole: BlackHole, tidal_radius: float = 0.0, sense: int = 0) -> float:
    """The abs(L) below which a star is disrupted or plunges, in mpc^2 / kyr.

    For a disruption the orbit is taken as Keplerian and nearly radial: L^2 = 2 G M r_peri. `sense`
    is the sign of L of a star in the hole's equatorial plane. With 0 the spin is left out.
    """
    plunge = equatorial_swallowing_L(sense * hole.spin) * hole.GM / C
    return max(float(np.sqrt(2 * hole.GM * tidal_radius)), plunge)


def tidal_radius(hole: BlackHole, family: Family) -> float:
    """The Newtonian R_star (M_bh / m)^(1/3) of a family's stars, in mpc."""
    return float(family.star_radius * (hole.mass / family.star_mass) ** (1 / 3))


def capture_L(hole: BlackHole, family: Family | None = None) -> float:
    """The `loss_cone_L` of a family's stars, or with no family that of a plunge.

    This is the literature's Newtonian cone. `RelativisticCone` has the true pericentre and spin.
    """
    return loss_cone_L(hole, tidal_radius(hole, family) if family else 0.0)


def capture_radius(hole: BlackHole, family: Family | None = None) -> float:
    """The Keplerian pericentre of a nearly radial orbit with the `capture_L`, in mpc."""
    return capture_L(hole, family) ** 2 / (2 * hole.GM)


def loss_cone_j(hole: BlackHole, a: Array | float, family: Family | None = None) -> Array:
    """The `capture_L` over a circular orbit's angular momentum, at semi-major axes in mpc."""
    return np.asarray(capture_L(hole, family) / np.sqrt(hole.GM * a))


def fullness(cone: Array, diffusion: Array, period: Array) -> Array:
    """Cohn & Kulsrud's q, which is small if a star needs many orbits to diffuse across the cone.

    `cone` is the edge in x, which is j or L, and `diffusion` is D = <(dx)^2> / (2 dt) there, per
    the unit of time of the orbital `period`. See docs/sphere.md, "Capture".
    """
    return 4 * diffusion * period / cone**2


def refilled_fraction(q: Array) -> Array:
    """How much of the cone, emptied at one pericentre, has filled again by the next.

    This is xi(q) of docs/sphere.md, "Capture": diffusion into a circle from its rim.
    """
    root = np.sqrt(q / np.pi)
    early = 2 * root - q / 4 - root * q / 24
    late = 1 - _decays(q) @ (4 / _zeros() ** 2)
    return np.where(q < LEAST_Q, early, late)


def refilled_outside(q: Array, depth: Array) -> Array:
    """The part of `refilled_fraction` that has L over `depth` times the edge's, for 0 < depth <= 1.

    It is that fraction itself at depth 0, and 1 - depth^2 in a full cone. The two are broadcast.
    """
    small, whole = np.minimum(q, LEAST_Q), refilled_fraction(q)
    z = (1 - depth) / np.sqrt(small)
    once = np.exp(-(z**2)) / np.sqrt(np.pi) - z * erfc(z)  # the repeated integrals of erfc
    twice = 0.25 * (erfc(z) - 2 * z * once)
    early = np.sqrt(depth) * (2 * np.sqrt(small) * once - 0.25 * small * (3 / depth + 1) * twice)
    early *= whole / (2 * np.sqrt(small / np.pi) - small / 4)  # so that none is outside the edge
    zeros = _zeros()
    modes = 4 * depth[..., None] * j1(depth[..., None] * zeros) / (zeros**2 * j1(zeros))
    late = depth**2 - np.einsum("...k,...k", _decays(q), modes)
    return whole - np.where(q < LEAST_Q, early, late)


@cache
def _zeros() -> Array:
    """Of the Bessel function J_0, one for each of the cone's modes."""
    return jn_zeros(0, MODES)


def _decays(q: Array) -> Array:
    """Of the cone's modes in one period, [..., mode]. Most are 0, which exp is slow to find."""
    exponent = -0.25 * np.where(q < LEAST_Q, np.inf, q)[..., None] * _zeros() ** 2
    return np.exp(exponent, out=np.zeros(exponent.shape), where=~(exponent < -100))


def drain_rate(cone: Array, diffusion: Array, period: Array) -> Array:
    """The flux into a sphere's loss cone, per star of an isotropic DF equal to that at its edge.

    The arguments are those of `fullness`, in j, and the rate is per their unit of time.
    """
    return cone**2 * refilled_fraction(fullness(cone, diffusion, period)) / period
