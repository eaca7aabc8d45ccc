"""The actions of stars about the hole, and the shape of the disc that they form.

L is negative for a star that goes round the other way. I is NaN for one that is not bound.
"""

from dataclasses import dataclass

import numpy as np

from hpcwire.numerics.compiled import Array

THICKEST = 0.2  # rms inclination in radians; a relaxed disc as eccentric as FPC18's has 0.14
MOST_LOPSIDED = 0.1  # the mean eccentricity vector over the rms e; less would warn of mild cases
ISOTROPIC = 0.15  # the normals' least mean square along any axis; 1 / 3 if they are quite so
SIGNIFICANT = 4  # standard errors; with fewer, a mere mass function would often seem segregated


def actions_from_elements(a: Array, e: Array, GM: float) -> tuple[Array, Array]:
    """L and I of prograde Kepler orbits, in mpc^2 / kyr, from their a in mpc and their e."""
    bound = (a > 0) & (e < 1)
    I = np.sqrt(GM * np.where(bound, a, np.nan))
    return I * np.sqrt(1 - np.where(bound, e, 0) ** 2), I


@dataclass(frozen=True)
class Geometry:
    """The shape of a disc: means by mass, over the bound stars that go round with it."""

    axis: Array  # the unit vector along their angular momentum
    inclination: float  # rms, in radians
    eccentricity: float  # rms
    is_isotropic: bool  # whether the stars have no plane to speak of

    @property
    def is_thick(self) -> bool:
        """Whether the stars are too far out of one plane for a razor-thin theory."""
        return self.inclination > THICKEST


def geometry_from_normals(normals: Array, e: Array, mass: Array) -> Geometry:
    """From the orbits' unit normals as [3, star], and their e and masses as [star].

    The normals' principal axis finds the plane even where as many stars go each way round.
    """
    squares, axes = np.linalg.eigh((normals * (mass / mass.sum())) @ normals.T)
    return _geometry(axes[:, -1], axes[:, -1] @ normals, e, mass, squares[0] > ISOTROPIC)


def geometry_from_inclinations(cosine: Array, e: Array, mass: Array) -> Geometry:
    """From the cosines of the inclinations, the e and the masses, each [star].

    Without the nodes, the disc's plane can only be taken to be the one of reference.
    """
    square = np.average(cosine**2, weights=mass)
    is_spread = np.abs(cosine).std() > ISOTROPIC  # or a thin disc that is tilted would pass
    is_isotropic = min(square, (1 - square) / 2) > ISOTROPIC and is_spread
    return _geometry(np.array([0, 0, 1.0]), cosine, e, mass, is_isotropic)


def _geometry(axis: Array, cosine: Array, e: Array, mass: Array, is_isotropic: bool) -> Geometry:
    sign = 1 if cosine @ mass >= 0 else -1
    weight = np.where(sign * cosine >= 0, mass, 0)
    weight /= weight.sum()
    inclination = np.sqrt(weight @ np.arccos(np.clip(sign * cosine, -1, 1)) ** 2)
    rms_e = float(np.sqrt(weight @ e**2))
    return Geometry(sign * axis + 0.0, float(inclination), rms_e, bool(is_isotropic))


def plane_axes(axis: Array) -> tuple[Array, Array]:
    """Unit vectors across this one. The first is x's projection, or y's within 25 degrees of x."""
    second = np.cross(axis, (0, 1, 0) if abs(axis[0]) > 0.9 else (1, 0, 0))
    second = second / np.linalg.norm(second)
    return np.cross(second, axis), second


def in_plane(normals: Array, vectors: Array, axis: Array) -> Array:
    """Vectors that lie in the orbits, as complex numbers [star] in the plane of this unit axis.

    They and the orbits' unit normals are [3, star]. Each orbit is tilted into the plane, whichever
    way it goes round. The real and imaginary axes are the `plane_axes`.
    """
    cosine = axis @ normals
    tilt = (axis @ vectors) / np.copysign(1 + np.abs(cosine), cosine)
    x, y = (unit @ vectors - tilt * (unit @ normals) for unit in plane_axes(axis))
    return x + 1j * y


@dataclass(frozen=True)
class Alignment:
    """How far the apsides are aligned in m lobes: means by mass."""

    m: int
    amplitude: float  # the modulus of the mean of e exp(i m apsis)
    eccentricity: float  # rms


def alignment(vectors: Array, mass: Array) -> Alignment | None:
    """From eccentricity vectors e exp(i apsis) and masses, each [star].

    It is None unless the apsides are aligned in one lobe, or in two opposite ones, enough to
    matter and by three times what chance gives.
    """
    weight, e = mass / mass.sum(), np.abs(vectors)
    rms_e, by_chance = np.sqrt(weight @ e**2), np.linalg.norm(weight * e)
    for m, terms in (1, vectors), (2, vectors**2 / np.where(e > 0, e, 1)):
        if (amplitude := abs(terms @ weight)) > max(MOST_LOPSIDED * rms_e, 3 * by_chance):
            return Alignment(m, float(amplitude), float(rms_e))
    return None


def is_segregated(L: Array, I: Array, mass: Array) -> bool:
    """Whether heavy and light stars have different orbits. The arguments are each [star].

    They do if weights of m^2, which drive diffusion, move the mean of ln I or of e from that by
    mass, both significantly and by over a tenth of its spread.
    """
    contrast = mass**2 / (mass**2).sum() - mass / mass.sum()
    least = max(0.1, SIGNIFICANT * np.linalg.norm(contrast))
    orbits = np.log(I), np.sqrt(1 - (L / I) ** 2)
    return any(abs(contrast @ (x - x.mean())) > least * x.std() + 1e-12 for x in orbits)
