"""One realisation in time, or the parts of it that this process holds.

A step is Gauss' collocation with two stages, solved by iteration. It is of fourth order and
symmetric in time, so the energy does not drift, and it keeps the angular momentum and each wire's
sphere. A step depends on nothing but the wires at its start.

Wires that the outside turns quickly take short steps of their own within it; see `kernels.follow`.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hpcwire.errors import HpcwireError
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.exact_sum import summable
from hpcwire.numerics.workspace import Workspace
from hpcwire.physics.nwire.collocation import STAGE_TIMES, at_ends
from hpcwire.physics.nwire.part import Batch, Part
from hpcwire.physics.nwire.tables import Tables

Combine = Callable[[Array], Array]  # the sum of an array over the processes that share the parts

SETTLED = 1e-8  # the rms move of the last iteration, over the rms eccentricity
MOST_ITERATIONS, MOST_HALVINGS = 30, 12
FAST = 0.7  # radians in a step. A wire that the outside turns by more takes steps of its own.
# Fast wires whose squared masses add up to less than this miss under 5e-8 of the energy in a step.
LEAST_GRAIN = 2.5e-9
MOST_TURN = 2.0**16  # radians in a step: a bound, for the exact sums
MOST_PUSH = 0.01  # of j. More would be needed only if all wires turned alike, and is not given.


class Ensemble:
    def __init__(
        self,
        tables: Tables,
        batches: Iterable[Batch],
        total_mass: float,
        combine: Combine = lambda array: array,
    ) -> None:
        """Each batch is a part. `total_mass` is that of all parts, wherever they are."""
        workspace = Workspace()
        self.tables, self.parts = tables, [Part(tables, batch, workspace) for batch in batches]
        self.carried_energy = 0.0  # by the wires that have plunged
        self._combine, self._mass = combine, total_mass
        self._shape = tables.psi.shape[1], 2, tables.psi.shape[3]
        self._bound = 4 * total_mass * tables.largest_factor
        self._fast_within: dict[float, Array] = {}
        self._amplitudes: Array | None = None  # while the parts are still ready to read them

    @staticmethod
    def longest_sum(tables: Tables) -> int:
        """The most numbers that `combine` is given."""
        return 4 * tables.psi.shape[1] * tables.psi.shape[3] + 2

    def amplitudes(self) -> Array:
        """[k, cosine or sine, factor], of the wires where they are."""
        if self._amplitudes is None:
            self._amplitudes = self.amplitudes_at([part.points for part in self.parts])
        return self._amplitudes

    def amplitudes_at(self, points: Sequence[Array]) -> Array:
        """The same, with each part's wires at these points."""
        self._amplitudes = None
        terms = (part.amplitudes(each) for part, each in zip(self.parts, points, strict=True))
        return self._sum(terms, self._bound, self._shape)

    def energy(self) -> float:
        """Per tau and over the disc's mass, of the wires that remain."""
        bound = 4 * self._mass * self.tables.largest_local_energy
        local = self._sum((part.local_energy() for part in self.parts), bound)
        return float(local - 0.5 * np.sum(self.amplitudes() ** 2))

    def precession(self) -> list[Array]:
        """Of each part's wires, in the axisymmetric field."""
        amplitudes = self.amplitudes()
        return [part.velocities(amplitudes)[3].copy() for part in self.parts]

    def advance(self, tau: float, step: float, sources: "Sources | None" = None) -> None:
        """From `tau`, in halves of the step wherever the iteration does not settle."""
        pending = [step]
        while pending:
            length = pending.pop()
            if (fields := self._settle(tau, length, sources)) is not None:
                self._finish(*fields, length)
                tau += length
            elif length > step / 2**MOST_HALVINGS:
                pending += [length / 2] * 2
            else:
                raise HpcwireError(
                    f"the wires cannot be followed past tau = {tau:g}, even in steps of "
                    f"{length:.2g}. Lower nwire.step, or raise disc.softening."
                )

    def bookmark(self) -> Callable[[], None]:
        """A function that brings the wires back to where they are now."""
        marks = [(part.points, part.plunged) for part in self.parts]  # a step replaces both
        carried = self.carried_energy

        def undo() -> None:
            for part, (points, plunged) in zip(self.parts, marks, strict=True):
                part.points = points
                part.remove(plunged)
            self.carried_energy, self._amplitudes = carried, None

        return undo

    def _settle(
        self, tau: float, step: float, sources: "Sources | None"
    ) -> tuple[Array, Array] | None:
        """The amplitudes at the start and at both stages, if the iteration settles."""
        if step not in self._fast_within:
            self._fast_within[step] = self.tables.fast_within(FAST / step)
        imposed = [sources.amplitudes(tau + step * time) for time in STAGE_TIMES] if sources else []
        start, self._amplitudes = self.amplitudes(), None
        amplitudes = sum(imposed, 2 * start)[None] / 2
        for part in self.parts:
            part.begin(self._fast_within[step])
        for _ in range(MOST_ITERATIONS):
            sums = np.zeros(self.longest_sum(self.tables))
            for part in self.parts:
                own, moved = part.iterate(amplitudes, step)
                sums[:-2] += summable(own.ravel(), self._bound)
                sums[-2:] += not moved < SETTLED, not moved < np.inf
            sums = self._combine(sums)
            amplitudes, (unsettled, astray) = sums[:-2].reshape(2, *self._shape), sums[-2:]
            amplitudes += imposed or 0
            if astray or not unsettled:
                break
        return None if unsettled else (start, amplitudes)

    def _finish(self, start: Array, stages: Array, step: float) -> None:
        plunged = [part.finish() for part in self.parts]
        grain = sum(summable(part.fast_grain, 4 * self._mass**2) for part in self.parts)
        grain, any_plunged = self._combine(np.array([grain, sum(map(np.count_nonzero, plunged))]))
        if grain > LEAST_GRAIN:
            # The wires moved in a field that is a straight line in time, from which fast ones make
            # the true field stray. This is the work that the difference would have done on them.
            before, after = np.array([start, self.amplitudes()]) - at_ends(stages)
            wanted = self.energy() + 0.5 * (np.sum(after**2) - np.sum(before**2))
            for _ in range(2):  # what one push misses always has the same sign, and would add up
                self._push(wanted - self.energy(), step)
        if any_plunged:
            before = self.energy()
            for part, wires in zip(self.parts, plunged, strict=True):
                part.remove(part.plunged | wires)
            self._amplitudes = None
            self.carried_energy += before - self.energy()

    def _push(self, energy: float, step: float) -> None:
        """Add energy by moving L between wires whose apsides turn at different rates."""
        amplitudes, shares, terms = self.amplitudes(), [], []
        for part in self.parts:
            turns = np.clip(step * part.apsidal_rates(amplitudes) / MOST_TURN, -1, 1)
            shares.append(share := turns / (np.abs(turns) + 1 / MOST_TURN))
            terms.append((part.leverage * [share**0, share, turns, share * turns]).sum(axis=1))
        bound = self._mass * np.sqrt(2 * self.tables.GM * self.tables.mesh.a[-1])
        total, shared, turned, both = self._sum(terms, bound, (4,))
        mean = shared / (total or 1)
        if abs(energy) < MOST_PUSH * (gain := (both - mean * turned) * MOST_TURN / step):
            for part, share in zip(self.parts, shares, strict=True):
                part.push(energy / gain * (share - mean))
            self._amplitudes = None

    def _sum(
        self, terms: Iterable[Array | float], bound: float, shape: tuple[int, ...] = ()
    ) -> Array:
        """With the same bits however the parts are shared out."""
        return self._combine(sum((summable(term, bound) for term in terms), np.zeros(shape)))


class Sources:
    """Wires that only precess, in their own axisymmetric field, as the Landau equation has them."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble, self._rates = ensemble, ensemble.precession()

    def amplitudes(self, tau: float) -> Array:
        points = []
        for part, rates in zip(self.ensemble.parts, self._rates, strict=True):
            turned = (part.points[0] + 1j * part.points[1]) * np.exp(1j * tau * rates)
            points.append(np.array([turned.real, turned.imag]))
        return self.ensemble.amplitudes_at(points)


def compile_kernels(tables: Tables) -> None:
    """By a step of one wire, which is made to count as fast."""
    I, point = np.sqrt(tables.GM * tables.mesh.a[:1]), np.array([[0.6], [0.0], [0.8]])
    part = Part(tables, Batch(I, np.zeros(1), point, np.zeros(1, bool)), Workspace())
    amplitudes = np.array([part.amplitudes()] * 2)
    part.begin(np.ones(tables.mesh.cells))
    part.iterate(amplitudes, 1e-9)
    part.local_energy()
