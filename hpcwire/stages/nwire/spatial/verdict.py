"""What a finished run in three dimensions measures, and why it does not measure the rest."""

from typing import Any

import numpy as np

from hpcwire.display.numbers import amount, percent
from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.validity import SMALL
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nwire import regime
from hpcwire.physics.nwire.spatial import measures
from hpcwire.physics.nwire.spatial.initial_conditions import CUSP
from hpcwire.pipeline.answers import Objection
from hpcwire.pipeline.stage_results import StageResults
from hpcwire.scenario.assumptions import AXISYMMETRIC
from hpcwire.stages.nwire.reading import DIFFUSING, STEADY_PATTERN, Advice, estimate, tau_per_myr
from hpcwire.stages.nwire.spatial.cautions import UNLIKE

AVERAGED = "the apsides turn far faster than the orbital planes"
RESOLVED = "the multipoles resolve the wires' torques"
A_DISC = "the stars start as a disc"
AS_GRAINY = "the disc's wires are as grainy as its stars"
WORST_TORQUE = 0.3  # a relative error that leaves a tenth of the torques' power wrong
THICKEST = np.radians(45)  # stars with more rms inclination are no disc; isotropic ones have 61
THICKENED = 1.2  # a disc that stays under this many times its first thickness has not relaxed
FEWEST = 2 * measures.LEAST_IN_RING  # wires, for any statistics


class Verdict:
    """`estimates` has a value and its error for each thing measured, in its answer's unit.

    The errors are the realisations' scatter, and the share of the torques' power that is wrong.
    """

    def __init__(self, nwire: StageResults) -> None:
        self._nwire, self._job, self._advice = nwire, nwire.job["nwire"], Advice(nwire)
        self._population, self._mass = nwire.read("population", 0), nwire.read("mass", 0)
        self._a = nwire.read("I", 0) ** 2 / (G * nwire.job["black_hole"]["mass"])
        self._is_disc, self._is_cusp = self._population >= 0, self._population == CUSP
        # A catalogue that gives every orbit makes every realisation the same.
        last = (nwire.read("j_vector", (run, -1)) for run in (0, -1))
        self.runs = 1 if np.array_equal(*last) else self._job["realisations"]
        self.torque_error = float(max(nwire.mesh.torque_error, *nwire.checks.torque_error))
        self.force_error = float(max(nwire.mesh.force_error, *nwire.checks.force_error))
        self.estimates: dict[str, list[Any]] = {}
        self.facts: dict[str, Any] = {}  # where and how they are measured
        self.objections: list[Objection] = []
        self._is_lopsided, is_annuli = False, self._job["geometry"] == "annuli"
        if self.torque_error > WORST_TORQUE:
            cure = "raise nwire.l_max" if self._job.get("l_max") else "set a lower nwire.tolerance"
            reason = f"the wires' torques are off by {percent(self.torque_error)}"
            self.objections.append(Objection(RESOLVED, f"{reason}; {cure}, or soften them more"))
        if is_annuli:
            self._check_averaging()
        if (is_many := np.count_nonzero(self._is_disc) >= FEWEST) and not is_annuli:
            self._pattern()
        if is_many:
            self._shape()
        if self._is_cusp.sum() >= FEWEST or (is_many and nwire.disc.thickness[0, 0] > THICKEST):
            self._coherence()
        if self._is_disc.any() and not is_annuli:
            self._losses()
            if "companion" in nwire.job:
                self._eccentricity()
        if not is_annuli and not self._is_lopsided and np.count_nonzero(self._mass) >= FEWEST:
            self._diffusion()

    def _add(self, name: str, values: Array, least_error: float = 0.0) -> None:
        value, error = estimate(values[: self.runs])
        if error is not None or least_error:
            error = float(np.hypot(max(error or 0, least_error), self.torque_error**2 * value))
        self.estimates[name] = [value, error]

    def _shape(self) -> None:
        disc = self._nwire.disc
        thickness, normals = disc.thickness, disc.normal[:, -1]
        self._add("thickness", np.degrees(thickness[:, -1]))
        self._add("warp", np.degrees(measures.angles_between(normals[:, 0].T, normals[:, -1].T)))
        self._add("disc_share", disc.share[:, -1])
        first = float(thickness[:, 0].mean())
        self.facts |= {"first_thickness": np.degrees(first), "rings": disc.a[0, [0, -1]].tolist()}
        if first > THICKEST:
            reason = f"the stars start with an rms inclination of {np.degrees(first):.0f} degrees"
            self.objections.append(Objection(A_DISC, f"{reason}, and so are no disc"))
        # Only where the disc's own noise outweighs the cusp's, and may be what has thickened it.
        heavier, squares = float(self._nwire.wire_to_star_mass), self._mass**2
        beside = self._is_cusp & (self._a <= self._a[self._is_disc].max())
        matters = (1 - 1 / heavier) * squares[self._is_disc].sum() > squares[beside].sum()
        grew = thickness[:, -1].mean() > THICKENED * first
        if heavier >= UNLIKE and matters and grew and not self._is_lopsided:
            self.objections.append(
                Objection(
                    AS_GRAINY,
                    f"the disc has thickened, but its wires weigh {heavier:.3g} times as much as "
                    "its stars, which would relax less; raise nwire.wires, in a new folder",
                )
            )

    def _coherence(self) -> None:
        """Of the third of the cusp's wires that is nearest to the disc, or to their own middle.

        Where apsides turn quickly, the part of a torque that turns with them moves no plane far.
        """
        nwire, times = self._nwire, []
        centre = np.median(self._a[self._is_disc if self._is_disc.any() else self._is_cusp])
        self.facts["coherence_a"], rate = float(centre), "plane_rate"
        if "averaged_plane_rate" in nwire:
            kind = self._is_cusp if self._is_cusp.any() else self._is_disc
            if self._share_not_averaged("averaged_plane_rate", kind) <= SMALL:
                rate = "averaged_plane_rate"
        for run in range(self.runs):
            population, I = nwire.read("population", run), nwire.read("I", run)
            own = np.flatnonzero(population == CUSP if self._is_cusp.any() else population >= 0)
            middle = np.searchsorted(I[own] ** 2, G * nwire.job["black_hole"]["mass"] * centre)
            half = max(min(middle, len(own) - middle, len(own) // 6), FEWEST // 2)
            own = own[max(middle - half, 0) : middle + half]
            j = np.sqrt(1 - nwire.read("eccentricity", run)[own] ** 2)
            times.append(measures.coherence_time(nwire.read(rate, run)[own], j))
        self._add("coherence_time", np.array(times) / tau_per_myr(nwire))

    def _share_not_averaged(self, rate: str, wires: Array) -> float:
        omega, plane_rate = (self._nwire.read(name, 0)[wires] for name in ("omega", rate))
        return measures.share_not_averaged(omega, plane_rate.astype(float), self._mass[wires])

    def _check_averaging(self) -> None:
        own = self._is_disc if self._is_disc.any() else self._is_cusp
        share = self._share_not_averaged("plane_rate", own)
        self.facts["not_averaged"] = share
        if share > SMALL:
            self.objections.append(
                Objection(
                    AVERAGED,
                    f"for {percent(share)} of the mass, a cusp and relativity turn the apsis under "
                    f"{measures.SLOWER:g} times as fast as the plane turns, so those orbits are no "
                    'annuli; set nwire.geometry = "3d"',
                )
            )

    def _pattern(self) -> None:
        nwire, own = self._nwire, self._is_disc
        j = np.linalg.norm([nwire.read("j_vector", (0, s))[own] for s in (0, -1)], axis=-1)
        history = regime.Lopsidedness(
            nwire.tau,
            nwire.eccentricity_vector[: self.runs] @ [1, 1j],
            nwire.eccentricity_velocity[: self.runs] @ [1, 1j],
            self._mass[own] / self._mass[own].sum(),
            np.minimum(j, 1),
            nwire.read("plunged", (0, -1))[own] == 0,
            nwire.read("omega", 0)[own],
            1,
            self.force_error,
        )
        self._is_lopsided = history.starts_aligned or history.exceeds_noise
        if not self._is_lopsided:
            return
        self.facts["lopsidedness"] = history.amplitude[[0, -1]].tolist()
        peak = history.amplitude.max()
        reason = f"the disc is lopsided: its mean eccentricity vector reaches {peak:.2g}"
        self.objections.append(
            Objection(AXISYMMETRIC, f"{reason}, so kinetic theory does not hold")
        )
        if speed := history.pattern_speed():
            self.estimates["pattern_speed"] = [each * tau_per_myr(nwire) for each in speed]
        else:
            self.estimates["pattern_speed"] = [None, None]
            self.objections.append(Objection(STEADY_PATTERN, self._advice.why_no_pattern(history)))

    def _losses(self) -> None:
        nwire, runs = self._nwire, range(self.runs)
        lost = (
            nwire.read("plunged", (run, -1))[nwire.read("population", run) >= 0] for run in runs
        )
        self.facts["lost_wires"] = count = int(sum(each.sum() for each in lost))
        self.facts["lost_share"] = float(
            nwire.plunged_mass[:, -1].mean() / self._mass[self._is_disc].sum()
        )
        if count:
            rates = nwire.loss_rate.mean(axis=1)
            self._add("disruption_rate", rates, rates.mean() / np.sqrt(count))
        elif self._job.get("tidal_radius"):
            self.estimates["disruption_rate"] = [None, None]

    def _eccentricity(self) -> None:
        def greatest(run: int) -> float:
            own = self._nwire.read("population", run) >= 0
            every = (
                self._nwire.read("e_vector", (run, s))[own] for s in range(len(self._nwire.tau))
            )
            return min(max(np.linalg.norm(e, axis=-1).max() for e in every), 1.0)

        self._add("greatest_eccentricity", np.array([greatest(run) for run in range(self.runs)]))

    def _diffusion(self) -> None:
        nwire, found = self._nwire, self._nwire.diffusion
        weights = measures.diffusing_weights(self._population, self._mass, nwire.read("I", 0))
        j = np.sqrt(1 - nwire.read("eccentricity", 0) ** 2)
        lags, D = found.lags, found.by_realisation[: self.runs].mean(axis=1)
        squares = found.mean_square[:, np.rint(lags / nwire.tau[1]).astype(int)].mean(axis=(0, 2))
        spread = regime.precession_spread(nwire.read("omega", 0), self._mass)
        width = np.average(1 - j, weights=weights)
        walk = regime.RandomWalk(lags, squares / found.scale, D, nwire.tau[-1], spread, width)
        self.estimates["j_diffusion"], shorter = [None, None], "shorten the run, in a new folder"
        if lags[0] < walk.correlation_time:
            reason = self._advice.why_too_short(walk.correlation_time)
        elif not walk.stays_local:
            moved = amount(np.sqrt(walk.squares[1]), "", 2)
            reason = f"j moves by {moved} in half the run, too far to give its diffusion; {shorter}"
        elif not regime.BOUNDED < walk.exponent < regime.BALLISTIC:
            reason = self._advice.why_no_walk(walk.exponent, self._advice.longer())
        else:
            self._add("j_diffusion", D, walk.relative_error * D.mean())
            return
        self.objections.append(Objection(DIFFUSING, reason))
