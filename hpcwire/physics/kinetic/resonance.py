"""Resonant lines: where in the disc Omega has a given value, and what lies along them.

Lines are traced on a fine mesh in ln L and sqrt(Jr). It is independent of the grid of wires, and
follows a wide disc and the steep rise of the coupling from the circular edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from contourpy import LineType, contour_generator
from scipy.interpolate import RectBivariateSpline

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.interpolation import bilinear
from hpcwire.physics.kinetic.precession import Precession
from hpcwire.physics.models.discs import Domain
from hpcwire.physics.models.system import System

MESH = (512, 192)  # cells
OMEGA_MESH = (160, 32)


@dataclass(frozen=True)
class Line:
    """One connected piece of a resonant line, as a quadrature rule (the paper's section 3.1).

    With the coupling at its points, `weights @ coupling` is (A / star_mass, D).
    """

    x: Array  # ln L and sqrt(Jr), each scaled to 0..1 over the domain
    y: Array
    lengths: Array  # in x and y
    weights: Array


@dataclass(frozen=True)
class Bath:
    """All that a wire feels of the disc. It holds arrays only, so it can be sent to any rank."""

    domain: Domain
    omega: Array  # [x, y]
    fields: Array  # [flattened x and y; dOmega/dx, dOmega/dy, source of A, source of D]

    @classmethod
    def of(cls, system: System, precession: Precession, *, fineness: int = 1) -> Self:
        domain = system.domain
        x, y = (np.linspace(0, 1, cells * fineness + 1) for cells in OMEGA_MESH)
        L, Jr = actions_from_mesh(domain, *np.meshgrid(x, y, indexing="ij"))
        # Omega is even in y, which the spline learns from the mirror image.
        half = precession(L, L + Jr)
        omega = RectBivariateSpline(x, np.r_[-y[:0:-1], y], np.hstack([half[:, :0:-1], half]))

        x, y = (np.linspace(0, 1, cells * fineness + 1) for cells in MESH)
        L, Jr = actions_from_mesh(domain, *np.meshgrid(x, y, indexing="ij"))
        measure = np.pi * L * np.log(domain.L_max / domain.L_min) * 2 * domain.Jr_max * y
        fields = [
            omega(x, y, dx=1),
            omega(x, y, dy=1),
            -measure * domain.slope(system.df, L, L + Jr) / system.disc_mass,
            measure * system.graininess(L, L + Jr),
        ]
        return cls(domain, omega(x, y), np.stack(fields, axis=-1).reshape(-1, 4))

    @property
    def omega_range(self) -> tuple[float, float]:
        return float(self.omega.min()), float(self.omega.max())

    def lines(self, frequencies: Array) -> Iterator[list[Line]]:
        """For each frequency, the pieces of its line: none if nothing resonates."""
        tracer = contour_generator(z=self.omega.T, line_type=LineType.Separate)
        low, high = self.omega_range
        for frequency in frequencies:
            pieces = tracer.lines(frequency) if low < frequency < high else []
            yield [self._line(np.asarray(vertices)) for vertices in pieces]

    def _line(self, vertices: Array) -> Line:
        cells = np.array(self.omega.shape) - 1
        middles = 0.5 * (vertices[1:] + vertices[:-1])
        lengths = np.hypot(*(np.diff(vertices, axis=0) / cells).T)
        nodes, shares = bilinear(middles[:, 0], middles[:, 1], self.omega.shape)
        fields = np.einsum("cp,cpf->fp", shares, self.fields[nodes])
        weights = fields[2:] * lengths / (np.hypot(fields[0], fields[1]) + 1e-300)
        return Line(middles[:, 0] / cells[0], middles[:, 1] / cells[1], lengths, weights)


def actions_from_mesh(domain: Domain, x: Array, y: Array) -> tuple[Array, Array]:
    """L and Jr."""
    return domain.L_min * (domain.L_max / domain.L_min) ** x, domain.Jr_max * y**2


def mesh_from_actions(domain: Domain, L: float, Jr: float) -> tuple[float, float]:
    x = np.log(max(L, 1e-300) / domain.L_min) / np.log(domain.L_max / domain.L_min)
    return x, np.sqrt(Jr / domain.Jr_max)
