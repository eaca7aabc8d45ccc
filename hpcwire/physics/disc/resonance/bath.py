"""Resonant lines: where in the disc Omega has a given value, and what lies along them.

Lines are traced on a fine mesh in ln L and sqrt(Jr). It is independent of the grid of wires, and
follows a wide disc and the steep rise of the coupling from the circular edge. Here Jr = I - L,
and the mesh's coordinates x and y are ln L and sqrt(Jr), each scaled to 0..1 over the domain.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.contours import Contours
from hpcwire.numerics.lazy_scipy import RectBivariateSpline
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.models.distributions import Domain
from hpcwire.physics.disc.resonance.line_rules import Line, crowded, midpoint_rule
from hpcwire.physics.disc.resonance.precession import Precession

MESH = (512, 192)  # cells in x and y; more follow a line better, and take longer to trace
OMEGA_MESH = (160, 32)  # where Omega is computed; it is smooth, so a spline fills in the rest
SMOOTH = 2 / 3  # meshes of smooth functions err least, so they grow as this power of the fineness
MOST_STRETCH = 5  # times as many cells along x in a cold disc; it bounds the mesh's memory


@dataclass(frozen=True)
class FrequencyMap:
    """The stars that go one way round, over abs(L). Omega and dF/dL have their true signs."""

    omega: Array  # [x, y]
    fields: Array  # [x, y; dOmega/dx, dOmega/dy, source of A, source of D], on a mesh of its own

    @classmethod
    def of(cls, disc: Disc, sense: int, precession: Precession, fineness: float) -> Self:
        """The map of the disc's stars of this sense, on meshes that scale with `fineness`.

        The sources are the integrands of A / star_mass and of D per unit of x and y, without the
        coupling and the resonance's delta function (FPC18, sections 3.1 and 3.3).
        """
        stars, domain, smooth = disc.with_sense(sense), disc.domain, fineness**SMOOTH
        x, y = _axes(OMEGA_MESH, smooth, smooth)
        L, Jr = actions_from_mesh(domain, *np.meshgrid(x, y, indexing="ij"))
        # Omega is even in y, which the spline learns from the mirror image.
        half = precession(sense * L, L + Jr)
        omega = RectBivariateSpline(x, np.r_[-y[:0:-1], y], np.hstack([half[:, :0:-1], half]))

        x, y = _axes(MESH, smooth, smooth)
        L, Jr = actions_from_mesh(domain, *np.meshgrid(x, y, indexing="ij"))
        measure = np.pi * L * np.log(domain.L_max / domain.L_min) * 2 * domain.Jr_max * y
        fields = [
            omega(x, y, dx=1),
            omega(x, y, dy=1),
            -sense * measure * domain.slope(stars.df, L, L + Jr) / disc.mass,
            measure * stars.graininess(L, L + Jr),
        ]
        return cls(omega(*_tracing_axes(half, fineness)), np.stack(fields, axis=-1))

    @cached_property
    def omega_range(self) -> tuple[float, float]:
        """The least and greatest Omega of these stars, in radians per tau."""
        return float(self.omega.min()), float(self.omega.max())

    def pieces(self, frequency: float) -> list[Array]:
        """The connected pieces of the line where Omega is `frequency`, each as [vertex, x or y]."""
        low, high = self.omega_range
        traced = self._contours.at(frequency) if low < frequency < high else []
        return [vertices / (np.array(self.omega.shape) - 1) for vertices in traced]

    def line(self, vertices: Array, *, as_traced: bool = False) -> Line:
        """The midpoint rule along one of the `pieces`, weighted by 1 / abs(grad Omega).

        `as_traced` takes Omega's slope from the cells in which it was traced. That is rougher, but
        the lines then add up to the right mass, even next to an extreme.
        """
        return midpoint_rule(vertices, self.fields, self._contours.values, as_traced=as_traced)

    @cached_property
    def _contours(self) -> Contours:
        return Contours.of(self.omega)


@dataclass(frozen=True)
class Bath:
    """All that a wire feels of the disc. It holds arrays only, so it can be sent to any rank."""

    domain: Domain
    maps: tuple[FrequencyMap, ...]

    @classmethod
    def of(cls, disc: Disc, precession: Precession, *, fineness: float = 1) -> Self:
        """That of a disc, with a map for each sense of rotation that has stars."""
        maps = (FrequencyMap.of(disc, sense, precession, fineness) for sense in disc.senses)
        return cls(disc.domain, tuple(maps))

    @property
    def omega_range(self) -> tuple[float, float]:
        """The least and greatest Omega in the domain, in radians per tau."""
        lows, highs = zip(*(omega_map.omega_range for omega_map in self.maps), strict=True)
        return min(lows), max(highs)

    def lines(
        self, frequency: float, focus: tuple[float, float] | None = None, finest: float = 0
    ) -> list[Line]:
        """The pieces of the line where Omega is `frequency`: none if nothing resonates.

        Towards a `focus` in (x, y), their steps shrink to `finest`.
        """
        return [
            omega_map.line(crowded(piece, *focus, finest) if focus else piece)
            for omega_map in self.maps
            for piece in omega_map.pieces(frequency)
        ]


def _axes(cells: tuple[int, int], *fineness: float) -> list[Array]:
    return [np.linspace(0, 1, round(n * f) + 1) for n, f in zip(cells, fineness, strict=True)]


def _tracing_axes(omega: Array, fineness: float) -> list[Array]:
    """A line is traced with Omega linear in each cell, so the steps go where Omega bends.

    That is along x in a cold disc, and for the last wires to settle, whose lines graze an edge.
    """
    x, y = (np.abs(np.diff(omega, 2, axis)).mean() * omega.shape[axis] ** 2 for axis in (0, 1))
    balanced = np.sqrt(x / (y + 1e-300)) * MESH[1] / MESH[0]
    bias = np.sqrt(max(fineness, 1))
    return _axes(MESH, fineness * max(bias, min(round(balanced), MOST_STRETCH)), fineness / bias)


def actions_from_mesh(domain: Domain, x: Array, y: Array) -> tuple[Array, Array]:
    """abs(L) and Jr in mpc^2 / kyr, at the mesh's coordinates x and y and in their shapes."""
    return domain.L_min * (domain.L_max / domain.L_min) ** x, domain.Jr_max * y**2


def mesh_from_actions(domain: Domain, L: float, Jr: float) -> tuple[float, float]:
    """The mesh's x and y at abs(L) and Jr. They lie outside 0..1 for a wire outside the domain."""
    x = np.log(max(L, 1e-300) / domain.L_min) / np.log(domain.L_max / domain.L_min)
    return x, np.sqrt(Jr / domain.Jr_max)
