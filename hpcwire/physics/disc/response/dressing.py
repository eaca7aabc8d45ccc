"""The couplings of the Balescu-Lenard equation, as a correction to the bare ones.

    dressed U_k = U_k + psi_k(J)^T [1 - (1 + M_k(Omega))^-1] psi_k(J')

The correction is smooth, so a few functions represent it, while the bare part keeps its sharp peak.
The equation is that of Fouvry, Pichon & Magorrian (2017), and the notation that of
docs/collective.md, "The equations".
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.resonance.precession import Precession
from hpcwire.physics.disc.response.amplitudes import induced_amplitudes, triangles_at
from hpcwire.physics.disc.response.lines import ResponseIntegrals, lines_at
from hpcwire.physics.disc.response.matrix import ResponseMatrix
from hpcwire.physics.disc.response.resolution import Resolution, harmonic_weights
from hpcwire.potential.basis import Rings
from hpcwire.potential.coupling import harmonic_factors
from hpcwire.potential.wires import Wires

OWN_POINTS = 4  # times the usual points, for the wire itself, which may be nearly radial
# Peaks are sought in so many harmonics, with this rank, and at so many frequencies. They only guide
# the choice of nodes, so a rough and quick search serves.
PEAKED, PEAK_RANK, PEAK_POINTS = 2, 32, 1000


@dataclass(frozen=True)
class Dressing:
    """The disc's response at a few harmonics, and what it adds to the coupling of two wires."""

    precession: Precession
    resolution: Resolution
    last_harmonic: int | None  # of every sum over k; None to sum them all
    rings: Rings
    potentials: Array  # [k, ring, function]
    frequencies: Array  # [sense, node]
    spectra: Array  # [k, sense and node, entry]
    _cache: dict[bytes, Array] = field(default_factory=dict)  # the next fineness asks again

    @classmethod
    def of(
        cls,
        integrals: ResponseIntegrals,
        precession: Precession,
        last_harmonic: int | None,
        starmap: Callable[..., Iterable[Array]] = itertools.starmap,
    ) -> Self:
        """Compute the response of the disc that `integrals` describes, stable or not.

        `starmap` may share the harmonics and the resonant lines among processes.
        """
        fine, rings, frequencies = integrals.resolution, integrals.rings, integrals.frequencies()
        potentials = np.array([*starmap(integrals.basis, zip(fine.harmonics))])
        lines = starmap(partial(integrals.spectrum, rings, potentials), lines_at(frequencies))
        spectra = np.stack(list(lines), axis=1)
        return cls(precession, fine, last_harmonic, rings, potentials, frequencies, spectra)

    @cached_property
    def responses(self) -> list[ResponseMatrix]:
        """The response matrix of each of the resolution's harmonics."""
        return [ResponseMatrix(self.frequencies, S, self.resolution.rank) for S in self.spectra]

    def induced_potentials(self, L: Array, I: Array) -> Array:
        """The potential that each wire induces in a stable disc, for `coupling_corrections`.

        L and I are [wire], in mpc^2 / kyr. The result is [wire, k, ring, real and imaginary part at
        each level], in units of G M_bh / mpc. The three levels are the response and two coarser
        ones, which show its error. A few wires cost little more than one.
        """
        if (key := L.tobytes() + I.tobytes()) not in self._cache:
            self._cache.clear()
            self._cache[key] = self._induced_potentials(L, I)
        return self._cache[key]

    def coupling_corrections(self, induced: Array, others: Wires, bare: Array) -> Array:
        """What dressing adds to sum_k 2 k abs(U_k / (G M_bh))^2, as [level, other], in mpc^-2.

        `induced` is the potential induced by one wire, with which the `others` resonate. `bare` is
        their U_k / (G M_bh) with it, as [other, k], at the dressed harmonics. The sum is over every
        k, by `harmonic_weights`.
        """
        W = self.rings.weights(others, self.resolution.harmonics, self.resolution.orbit_points)
        parts = (W @ induced).astype(float).T
        real, imaginary = parts[::2], parts[1::2]
        return np.einsum("rok,rk->ro", real * (2 * bare + real) + imaginary**2, self._weights)

    def node_density(self, omega: Array) -> Array:
        """A cumulative density of nodes at each omega, which is in radians per tau.

        It rises from 0 to 1 over the range of Omega, fastest where weakly damped modes make peaks
        in the dressed coefficients.
        """
        nodes = np.unique(self.frequencies)
        places = np.linspace(0, len(nodes) - 1, PEAK_POINTS)
        speeds, gain = np.interp(places, np.arange(len(nodes)), nodes), np.zeros(PEAK_POINTS)
        for response in self.responses[:PEAKED]:
            gain += replace(response, rank=min(response.rank, PEAK_RANK)).gain(speeds)
        # Interpolation errs least with its nodes spread as the root of the curvature.
        cumulative = np.cumsum(np.sqrt(np.abs(np.diff(gain, 2))) + 1e-300)
        return np.interp(omega, speeds[1:-1], cumulative / cumulative[-1])

    def _induced_potentials(self, L: Array, I: Array) -> Array:
        fine, wires = self.resolution, Wires.from_actions(L, I, self.precession.GM)
        # A radial wire's Omega may be infinite. Like any that no star shares, it goes unused.
        omega = np.clip(self.precession(L, I), self.frequencies.min(), self.frequencies.max())
        W = self.rings.weights(wires, fine.harmonics, OWN_POINTS * fine.orbit_points)
        psi = W @ self.potentials
        induced = np.zeros((len(L), len(psi), fine.rank, len(self._levels)), np.complex64)
        whole, halved, sparse = self._levels
        weights, fewer = (level[0].weights(omega)[0] for level in (whole, sparse))
        for k, response in enumerate(whole):
            M = triangles_at(response, weights)
            induced[:, k, :, 0] = induced_amplitudes(M, psi[k])
            if k < len(halved):  # the triangle of a lower rank is the start of the whole one
                rank, rougher = halved[k].rank, triangles_at(sparse[k], fewer)
                induced[:, k, :rank, 1] = induced_amplitudes(M, psi[k, :, :rank])
                induced[:, k, :rank, 2] = induced_amplitudes(rougher, psi[k, :, :rank])
        return self.potentials @ induced.view(np.float32)

    @cached_property
    def _levels(self) -> list[Sequence[ResponseMatrix]]:
        """The coarser levels also do without the last harmonic, unless the sum ends there."""
        complete = self.resolution.harmonics[-1] == self.last_harmonic
        kept = self.responses if complete else self.responses[:-1]
        return [self.responses, *zip(*(response.coarser() for response in kept), strict=True)]

    @cached_property
    def _weights(self) -> Array:
        harmonics = self.resolution.harmonics
        weights = np.zeros((len(self._levels), len(harmonics)))
        for row, level in zip(weights, self._levels, strict=True):
            row[: len(level)] = harmonic_weights(harmonics[: len(level)], self.last_harmonic)
        return harmonic_factors(harmonics) * weights

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__} | {"_cache": {}}
