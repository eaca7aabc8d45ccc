"""Shorter steps for a disc that is lopsided, or becomes so.

A wire that crosses much of the mesh in one step errs at random, so the energy then wanders.
"""

from math import ceil, log2

from hpcwire.physics.nwire.ensemble import Ensemble

# A step's rms error, over the energy's varying part. A hundred precession periods take some 3000
# steps, which then add up to 3e-6.
ALLOWED = 5e-8
GROSS = 10  # times that: the step is taken again
ORDER = 3  # of the error in the length of the step's pieces, measured in a saturated instability
# More than the usual are for gross errors only: the small ones of fast wires do not fall with them.
USUAL_HALVINGS, MOST_HALVINGS = 2, 4
MEMORY = 8  # steps
LEAST_VARYING = 1e-6  # of the whole energy, whose round-off would otherwise set the pace


class Pace:
    """`strain` is the recent mean square error that whole steps would make, over that allowed.

    With the wires, it is all that the next step depends on.
    """

    def __init__(self, ensemble: Ensemble, circular_energy: float, strain: float) -> None:
        self._ensemble, self._circular, self.strain = ensemble, circular_energy, strain
        self._energy = ensemble.energy() + ensemble.carried_energy

    def advance(self, tau: float, step: float) -> None:
        ensemble, before = self._ensemble, self._energy
        varying = max(abs(before - self._circular), LEAST_VARYING * abs(self._circular))
        least = min(ceil(log2(max(self.strain, 1)) / (2 * ORDER)), USUAL_HALVINGS)
        undo = ensemble.bookmark()
        for pieces in (2**halvings for halvings in range(least, MOST_HALVINGS + 1)):
            if pieces > 2**least:
                undo()
            for piece in range(pieces):
                ensemble.advance(tau + piece * step / pieces, step / pieces)
            self._energy = ensemble.energy() + ensemble.carried_energy
            if (error := abs(self._energy - before) / (ALLOWED * varying + 1e-300)) < GROSS:
                break
        strain = min(error * pieces**ORDER, 2 ** (ORDER * USUAL_HALVINGS)) ** 2
        self.strain += (strain - self.strain) / MEMORY
