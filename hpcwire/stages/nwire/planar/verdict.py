"""A finished run's regime, what it measures, and in words why it does not measure the rest."""

from collections.abc import Iterator

import numpy as np

from hpcwire.display.numbers import amount, percent
from hpcwire.physics.disc.kinetic.relaxation import diffusion_time
from hpcwire.physics.nwire import regime
from hpcwire.physics.nwire.diffusion import QUARTERS, mean_radial_action
from hpcwire.physics.nwire.initial_conditions import quiet_copies
from hpcwire.physics.nwire.measures import ABOVE_NOISE
from hpcwire.pipeline.answers import Objection
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.scenario.assumptions import AXISYMMETRIC, STABLE
from hpcwire.stages.nwire.reading import DIFFUSING, MORE_SNAPSHOTS, STEADY_PATTERN, Advice

LINEAR_GROWTH = "a mode of the wires grows exponentially, clear of their noise"
UNSTABLE = ("growing", "saturated")


class Verdict:
    """`estimates` has a value and its error for each thing measured: in Myr, or else per tau."""

    def __init__(self, nwire: StageResults) -> None:
        self._job, self._tau, self._advice = nwire.job["nwire"], nwire.tau, Advice(nwire)
        self._myr_per_tau = float(nwire.time_myr[-1] / self._tau[-1])
        mass, I = nwire.read("mass", 0), nwire.read("I", 0)
        L = np.array([nwire.read("L", (0, snapshot)) for snapshot in (0, -1)])
        E, dE = nwire.eccentricity_vector @ [1, 1j], nwire.eccentricity_velocity @ [1, 1j]
        self._quiet, self._given = (self._job["start"] == each for each in ("quiet", "catalogue"))
        # A catalogue that gives the apsides makes every realisation the same.
        runs = 1 if self._given and (E[:, 0] == E[0, 0]).all() else len(E)
        self._history = history = regime.Lopsidedness(
            self._tau,
            E[:runs],
            dE[:runs],
            mass / mass.sum(),
            L / I,
            nwire.read("plunged", (0, -1)) == 0,
            nwire.read("omega", 0) * np.sign(L[0]),
            quiet_copies(self._job["harmonics"]) if self._quiet else 1,
            nwire.mesh.torque_error,
        )
        self.estimates: dict[str, list[float]] = {}
        self.objections: list[Objection] = []
        gravity = self._job["self_gravity"]
        may_align = self._given or "apsidal_spread" in nwire.job["disc"]
        if gravity and history.has_grown:
            self.regime = "growing" if history.is_still_growing else "saturated"
            self.objections += self._unstable()
        elif (may_align and history.starts_aligned) or (gravity and history.exceeds_noise):
            self.regime = "lopsided"
            self.objections += self._lopsided()
        elif self._quiet:
            self.regime = "ballistic"
            self.objections.append(Objection(LINEAR_GROWTH, self._why_nothing_grew()))
        else:
            self.regime = "ballistic"
            self._diffuse(nwire, runs, mean_radial_action(history.mass, L[0], I))

    def _unstable(self) -> Iterator[Objection]:
        history = self._history
        yield Objection(
            STABLE,
            f"the disc is unstable: a lopsided mode raised the wires' mean eccentricity vector "
            f"from {history.amplitude[0]:.2g} to {history.amplitude.max():.2g}. Diffusion does not "
            "describe such a disc",
        )
        if mode := history.linear_mode():
            self.estimates["growth_rate"] = [mode.rate.real, mode.error.real]
            self.estimates["pattern_speed"] = [mode.rate.imag, mode.error.imag]
            return
        rise = history.amplitude[1:] / np.maximum(history.amplitude[:-1], history.seed)
        if rise.max() > ABOVE_NOISE:
            cure = f"it rose {rise.max():.3g} times between two snapshots; {MORE_SNAPSHOTS}"
        elif self.regime == "growing" and history.is_still_linear:
            times = history.amplitude[-1] / history.seed
            cure = f"it has risen to only {times:.3g} times its noise; {self._advice.longer()}"
        elif not self._quiet:
            cure = (
                f"it started from noise of {history.seed:.2g}; "
                'set nwire.start = "quiet", in a new folder'
            )
        else:
            cure = f"{np.count_nonzero(history.mass)} wires do not resolve it; {self._more_wires}"
        yield Objection(LINEAR_GROWTH, f"the mode's linear growth cannot be measured, as {cure}")

    def _lopsided(self) -> Iterator[Objection]:
        history = self._history
        peak = history.amplitude.max() if self._job["self_gravity"] else history.amplitude[0]
        yield Objection(
            AXISYMMETRIC,
            f"the disc is lopsided: the wires' mean eccentricity vector reaches {peak:.2g}, where "
            f"random apsides give {history.poisson[1]:.2g}. Diffusion does not describe such a "
            "disc",
        )
        if not self._job["self_gravity"]:
            reason = "only self-gravity holds a pattern together; set nwire.self_gravity = true"
        elif speed := history.pattern_speed():
            self.estimates["pattern_speed"] = list(speed)
            return
        else:
            reason = self._advice.why_no_pattern(history)
        yield Objection(STEADY_PATTERN, reason)

    def _why_nothing_grew(self) -> str:
        history, random = self._history, 'to measure diffusion, set nwire.start = "random"'
        if not self._job["self_gravity"]:
            return f"no mode can grow with nwire.self_gravity = false; {random}"
        if (rise := history.amplitude.max() / history.seed) > ABOVE_NOISE:
            return (
                f"the quiet start's mean eccentricity vector rose {rise:.3g} times, but at under "
                f"{amount(history.slowest_resolved / self._myr_per_tau, 'per Myr', 2)}, as it "
                f"can in a stable disc of so few wires; {self._more_wires}"
            )
        return (
            f"no mode grew from the quiet start in {self._advice.time(self._tau[-1])}. To look "
            f"for a slower one, {self._advice.longer()}; {random}"
        )

    def _diffuse(self, nwire: StageResults, runs: int, width: float) -> None:
        found, history = nwire.diffusion, self._history
        lags, D = found.lags, found.by_realisation[:runs, :QUARTERS].mean(axis=1)
        squares = found.mean_square[:, np.rint(lags / self._tau[1]).astype(int), :QUARTERS]
        squares = squares.mean(axis=(0, 2)) / found.scale
        walk = regime.RandomWalk(lags, squares, D, self._tau[-1], history.spread, width)
        too_short = lags[0] < walk.correlation_time
        if not walk.stays_local:
            self.regime = "ballistic" if too_short else "diffusing"
            reason = (
                f"the wires move so far in L, {percent(np.sqrt(squares[1]) / width)} of the disc's "
                "width in half the run, that their diffusion is no longer that of the disc at the "
                f"start; {self._more_wires}"
            )
        elif too_short:
            reason = self._advice.why_too_short(walk.correlation_time)
        elif not regime.BOUNDED < walk.exponent < regime.BALLISTIC:
            reason = self._advice.why_no_walk(walk.exponent, self._more_wires)
        else:
            self.regime = "diffusing"
            error = float(np.hypot(walk.relative_error, history.torque_error))
            rate = D.mean() / self._myr_per_tau
            self.estimates["diffusion_time"] = list(diffusion_time(width, rate, rate * error))
            return
        self.objections.append(Objection(DIFFUSING, reason))

    @property
    def _more_wires(self) -> str:
        start = 'set nwire.start = "random" with many' if self._given else "raise"
        return f"{start} nwire.wires, in a new folder"
