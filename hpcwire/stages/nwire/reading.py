"""What the summaries of both geometries read from a finished file, and the advice they give."""

from collections.abc import Iterator
from math import ceil, floor, log10
from typing import Any

import numpy as np

from hpcwire.display.numbers import in_shown_units, myr
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nwire import regime
from hpcwire.physics.nwire.measures import standard_error
from hpcwire.pipeline.stage_results import StageResults

ROUGH_TORQUE, ROUGH_ENERGY = 0.05, 1e-4  # relative errors that earn a warning
DIFFUSING = "the wires make a random walk in L, near where they began"
STEADY_PATTERN = "the wires' lopsided pattern turns steadily"
MORE_SNAPSHOTS = "raise nwire.snapshots, in a new folder"


def tau_per_myr(nwire: StageResults) -> float:
    return float(nwire.tau[-1] / nwire.time_myr[-1])


def estimate(values: Array) -> list[Any]:
    """The mean over realisations, and its error if there are several."""
    error = float(standard_error(values)) if len(values) > 1 else None
    return [float(values.mean()), error]


def energy_warnings(nwire: StageResults, error: float, pieces: int) -> Iterator[str]:
    """`pieces` are the most into which a step is usually cut, if it is not set."""
    if error > ROUGH_ENERGY:
        step = nwire.step / (1 if nwire.job["nwire"].get("step") else pieces)
        yield (
            f"the wires' energy changed by {error:.2g} of its varying part; "
            f"set nwire.step under {step:.3g}"
        )


class Advice:
    """Why a run does not measure something, and what to change, in the job's own keys."""

    def __init__(self, nwire: StageResults) -> None:
        self._job, self._tau = nwire.job["nwire"], nwire.tau
        self._myr_per_tau = 1 / tau_per_myr(nwire)

    def time(self, tau: float) -> str:
        return myr(tau * self._myr_per_tau)

    def longer(self, tau: float | None = None) -> str:
        """On whichever of the two keys the job uses."""
        timed = self._job.get("time") is not None
        advice = f"raise nwire.{'time' if timed else 'tau'}"
        if tau is None or not tau < 1e100:
            return advice
        factor, unit = in_shown_units("Myr")
        value = tau * self._myr_per_tau * factor if timed else tau
        step = 10.0 ** (floor(log10(value)) - 1)
        return f"{advice} to {ceil(value / step) * step:g}{f' {unit}' * timed} or more"

    def why_too_short(self, correlation: float) -> str:
        """The shorter lag is the whole number of snapshots nearest to a sixth of the run."""
        interval = self._tau[1]
        if self._tau[-1] > 7 * correlation:
            return (
                f"{len(self._tau)} snapshots cannot part the wires' diffusion from their ballistic "
                f"start; {MORE_SNAPSHOTS}"
            )
        needed = max(7 * correlation, interval * (6 * np.ceil(correlation / interval) - 2))
        return (
            f"the run of {self.time(self._tau[-1])} is too short to measure diffusion: the wires "
            f"move ballistically for {self.time(correlation)}, until their apsides have sheared "
            f"apart; {self.longer(needed)}"
        )

    def why_no_walk(self, exponent: float, if_bounded: str) -> str:
        cure = self.longer() if exponent > 1 else if_bounded
        return (
            f"the wires make no random walk: their mean squared change of L goes as time to "
            f"the power {exponent:.2g}, and not 1; {cure}"
        )

    def why_no_pattern(self, history: regime.Lopsidedness) -> str:
        if self._tau[-1] < (needed := 2 * history.time_to_shear):
            return f"the run is too short to show that the pattern lasts; {self.longer(needed)}"
        if len(self._tau) < 5:
            return f"{len(self._tau)} snapshots cannot show a pattern; {MORE_SNAPSHOTS}"
        late = history.amplitude[len(self._tau) // 2 :]
        return (
            "the pattern does not turn steadily in the second half of the run, where its size "
            f"is {late.min():.2g} to {late.max():.2g}; see eccentricity_vector in nwire.h5"
        )
