"""The functions of the Python interface."""

import hashlib
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcwire.errors import InputError
from hpcwire.job.catalogue import StarTable
from hpcwire.job.paths import fixed_path
from hpcwire.job.schema import Job, has_disc
from hpcwire.job.sections import Section
from hpcwire.job.units import ACTION, LENGTH, MASS
from hpcwire.job.values import Number, array_in, fraction_in, number_in
from hpcwire.parallel.launch import world
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.parallel.threads import one_thread
from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.progress import Progress
from hpcwire.pipeline.run import run_job
from hpcwire.pipeline.staleness import scenario_for
from hpcwire.potential.gauss import converged_gauss_harmonics, gauss_harmonics
from hpcwire.potential.mesh import MOST_NODES
from hpcwire.potential.radial import radial_harmonics
from hpcwire.potential.wires import Wires
from hpcwire.report.page import write_report
from hpcwire.results import Results, load
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.modes.search import search_in_memory
from hpcwire.stages.registry import PIPELINE
from hpcwire.stages.sphere.points import CuspCoefficients, cusp_coefficients_of
from hpcwire.stages.sphere.rates import CaptureRates, capture_rates_of
from hpcwire.sweeps.combinations import combinations
from hpcwire.sweeps.rows import read_rows
from hpcwire.sweeps.run import Sweep
from hpcwire.tasks.refinement import refined_wires, warn_if_short

if TYPE_CHECKING:
    from astropy.table import Table

Result = TypeVar("Result")


def _on_all_ranks(
    program: Callable[[Pool], Result], stop: StopRequest, **arguments: object
) -> Result:
    """Run `program` on rank 0, with the other ranks as its workers.

    Every rank must have come with the same `arguments`.
    """
    with stop.on_signals(), one_thread():
        pool = Pool(world(), stop)
        return pool.lead(lambda: program(pool), **{k: _likeness(v) for k, v in arguments.items()})


def run(
    job: Job | None = None,
    folder: str | os.PathLike[str] = "out",
    *,
    until: str | None = None,
    only: str | None = None,
    report: bool = True,
    max_time: float | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Results:
    """Run or resume a job, as `hpcwire run` does. Under mpirun, every rank must call it.

    `until` names the last stage to run; `only` names one, which is run with those that it needs.
    `max_time` is in seconds. When it runs out, or on Ctrl-C, `Stopped` is raised at a checkpoint.
    `quiet` leaves out the progress, but not the warnings.

    >>> results = run(Job(grid={"n": 60}), "out", report=False)  # doctest: +SKIP
    """
    progress, contents = Progress(quiet=quiet), Folder(fixed_path(folder), PIPELINE)

    def program(pool: Pool) -> Results:
        scenario = scenario_for(contents, _as_job(Job() if job is None else job))
        run_job(
            scenario,
            contents,
            pool,
            progress,
            until=until,
            only=only,
            overwrite=overwrite,
            report=partial(write_report, pool=pool) if report else None,
        )
        return load(contents.path)

    options = until, only, report, overwrite
    return _on_all_ranks(program, _budget(max_time), job=job, folder=folder, options=options)


def sweep(
    job: Job | None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    folder: str | os.PathLike[str] = "out",
    *,
    rows: "str | os.PathLike[str] | Table | Mapping[str, ArrayLike] | None" = None,
    until: str | None = None,
    only: str | None = None,
    max_time: float | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> "Table":
    """Run or resume a job for every combination of some settings, as `hpcwire sweep` does.

    `rows` is a table, or its file, whose headings are job keys: each row is run, with every
    combination from `vary` if that is given too. A column `name` labels them.

    The astropy Table has a row for each. One that failed has masked numbers, and the cause under
    "error". The options are those of `run`. Under mpirun, every rank must call it.

    >>> table = sweep(Job(), {"disc.mass": [2e3, 4e3]}, "scan")  # doctest: +SKIP
    """
    progress, contents = Progress(quiet=quiet), Folder(fixed_path(folder), PIPELINE)

    def program(pool: Pool) -> "Table":
        base = _as_job(Job() if job is None else job)
        every = combinations(base, vary, read_rows(rows, progress.warn))
        return Sweep(contents, every, pool, progress).run(
            until=until, only=only, overwrite=overwrite
        )

    options = until, only, overwrite
    return _on_all_ranks(
        program, _budget(max_time), job=job, vary=vary, rows=rows, folder=folder, options=options
    )


def pair_harmonics(
    a1: float,
    e1: float,
    a2: float,
    e2: float,
    softening: float = 0.4,
    harmonics: int = 64,
    tolerance: float = 1e-5,
    method: Literal["radial", "gauss"] = "radial",
    *,
    gauss_samples: int | None = None,
    gauss_angles: int | None = None,
) -> NDArray[np.float64]:
    """U_k / (G M_bh) of two wires for k = 0..harmonics, each within `tolerance` of abs(U_0).

    Lengths are in mpc, and the result in 1 / mpc. With `gauss_samples` or `gauss_angles`, the
    paper's K and N_FFT, Gauss' method runs at those settings and not to the tolerance.

    >>> pair_harmonics(400, 0.3, 380, 0.2)[:2].round(6)
    array([-0.003173, -0.000299])
    """
    fixed = {"gauss_samples": gauss_samples, "gauss_angles": gauss_angles}
    fixed = {name: value for name, value in fixed.items() if value is not None}
    settings = {"method": method, "harmonics": harmonics, "tolerance": tolerance}
    table = Job(table=settings | (fixed or {"gauss_angles": 2**16})).table  # checks them
    a1, a2 = number_in("a1", a1, LENGTH), number_in("a2", a2, LENGTH)
    softening = number_in("softening", softening, LENGTH)
    e1, e2 = fraction_in("e1", e1), fraction_in("e2", e2)
    if max(a1, a2) > MOST_NODES * softening:
        raise InputError(f"softening: must be at least {1 / MOST_NODES:g} of a, not {softening:g}")

    pair = a1, e1, a2, e2
    if table.method == "radial":
        first, second = (Wires(np.array([a]), np.array([e])) for a, e in (pair[:2], pair[2:]))
        u = radial_harmonics(
            first, second, softening=softening, harmonics=table.harmonics, tolerance=table.tolerance
        )
        return u[:, 0, 0].astype(float)
    if fixed:
        return gauss_harmonics(
            *pair,
            softening=softening,
            harmonics=table.harmonics,
            samples=table.gauss_samples,
            angles=table.gauss_angles,
        )
    return converged_gauss_harmonics(
        *pair, softening=softening, harmonics=table.harmonics, tolerance=table.tolerance
    )


@dataclass(frozen=True)
class Coefficients:
    """Per tau, in dP/dtau = d/dL (drift P + diffusion dP/dL). Times `tau_per_myr`, per Myr."""

    omega: NDArray[np.float64]
    drift: NDArray[np.float64]
    diffusion: NDArray[np.float64]
    tau_per_myr: float


def coefficients(job: Job, L: ArrayLike, I: ArrayLike, star_mass: float = 1.0) -> Coefficients:
    """Omega, A and D of any wires in the job's disc, to `landau.tolerance`. No table is needed.

    They are dressed if `landau.collective` is set; an unstable disc then raises `InputError`.

    L and I, in mpc^2 / kyr, are broadcast together; L is negative for a retrograde wire. Under
    mpirun every rank must call it: they share the wires, and all get the result.

    >>> c = coefficients(Job(), -3000, 75433.448)
    >>> print(f"{c.omega:.4f} {c.drift:.2f} {c.diffusion:.0f}")
    -0.1364 -3.82 10582
    """

    def program(pool: Pool) -> Coefficients:
        if not has_disc(_as_job(job)):
            raise InputError("job: has a cusp to relax and no [disc]; use cusp_coefficients")
        scenario, mass = disc_scenario(job), number_in("star_mass", star_mass, MASS)
        actions = np.broadcast_arrays(array_in("L", L, ACTION), array_in("I", I, ACTION))
        slow, fast = (array.ravel() for array in actions)
        if not ((fast > 0) & (np.abs(slow) <= fast * (1 + 1e-12))).all():
            raise InputError("L and I: every wire needs I > 0 and abs(L) <= I")
        omega = scenario.theory.precession(slow, fast)
        ((friction, diffusion), _), shortfall = refined_wires(scenario, pool, slow, fast)
        warn_if_short(scenario, Progress(), "these wires'", shortfall)
        omega, drift, diffusion = (
            v.reshape(actions[0].shape) for v in (omega, mass * friction, diffusion)
        )
        return Coefficients(omega, drift, diffusion, scenario.disc.tau_per_myr)

    return _on_all_ranks(program, StopRequest(), job=job, wires=(L, I), star_mass=star_mass)


@dataclass(frozen=True)
class Modes:
    """Growing modes, the fastest first. Rates are per tau; times `tau_per_myr`, per Myr.

    A mode's surface density is the real part of surface_density[mode, radius] exp(i k phi).
    """

    pattern_speed: NDArray[np.float64]
    growth_rate: NDArray[np.float64]
    pattern_speed_error: NDArray[np.float64]
    growth_rate_error: NDArray[np.float64]
    radius: NDArray[np.float64]
    surface_density: NDArray[np.complex128]
    tau_per_myr: float


def find_modes(job: Job, harmonic: int = 1) -> Modes:
    """Every growing mode of the job's disc that has this many arms, to `modes.tolerance`.

    The arrays are empty if there is none. Under mpirun every rank must call it.

    >>> job = Job(disc={"softening": 20, "retrograde_fraction": 0.5}, grid={"mass_held": 0.9995})
    >>> find_modes(job).growth_rate.round(3)
    array([0.056])
    """

    def program(pool: Pool) -> Modes:
        settings = {"modes.harmonics": [harmonic]}
        found = search_in_memory(disc_scenario(_as_job(job).replace(settings)), pool)
        return Modes(**{each.name: found[each.name] for each in fields(Modes)})

    return _on_all_ranks(program, StopRequest(), job=job, harmonic=harmonic)


def cusp_coefficients(job: Job, a: ArrayLike, j: ArrayLike) -> CuspCoefficients:
    """The precession and the diffusion in j of any orbits in the job's cusp, per kyr.

    a, in mpc, and j = sqrt(1 - e^2) are broadcast together. The resonant diffusion obeys
    `sphere.l_max` and `sphere.tolerance`. Under mpirun every rank must call it.

    >>> c = cusp_coefficients(Job(cusp={"mass": 4e6, "radius": 2000}), 10, 0.6)
    >>> print(f"{c.precession:.4f} {c.resonant:.1e} {c.two_body:.2e}")
    -0.0557 9.3e-06 6.84e-07
    """

    def program(pool: Pool) -> CuspCoefficients:
        return cusp_coefficients_of(_as_job(job), pool, a, j)

    return _on_all_ranks(program, StopRequest(), job=job, orbits=(a, j))


def capture_rates(job: Job) -> CaptureRates:
    """The steady rates at which the black hole captures the stars of the job's cusp.

    The orbits are in the potential of the hole and its stars, and the cusp has no edge. Under
    mpirun every rank must call it: they share the resonant sums, and all get the result.

    Parameters
    ----------
    job
        It needs a `[cusp]`. With `sphere.resonant = false` the call takes a fraction of a second.

    Returns
    -------
    CaptureRates
        `classical`, `total`, `disruption` and `swallowed`, each with an `_error`, per year and as
        arrays over the families. Where `supported` is false, they mean nothing.

    Examples
    --------
    >>> suns = {"mass": 4e6, "radius": "2 pc", "star_radius": "1 solRad"}
    >>> r = capture_rates(Job(cusp=suns, sphere={"resonant": False}))
    >>> print(f"{r.classical[0]:.3g} {r.total[0]:.3g}")
    0.000113 0.000116
    """

    def program(pool: Pool) -> CaptureRates:
        return capture_rates_of(_as_job(job), pool)

    return _on_all_ranks(program, StopRequest(), job=job)


@dataclass(frozen=True)
class WireRates:
    """How wires turn each other, per kyr, as [star, 3] in the table's order and frame.

    Attributes
    ----------
    dj, de : ndarray
        The rates of the angular momentum over a circular orbit's, and of the eccentricity vector.
    dj_error, de_error : float
        The rms error of each, over its own rms, as measured against a direct sum over pairs.
    l_max : int
        The last multipole.
    """

    dj: NDArray[np.float64]
    de: NDArray[np.float64]
    dj_error: float
    de_error: float
    l_max: int


def wire_rates(
    job: Job, stars: "str | os.PathLike[str] | Table | Mapping[str, ArrayLike]"
) -> WireRates:
    """The rates at which orbits in any planes turn each other, averaged over those orbits.

    They are of the stars' Newtonian gravity alone, without relativity, a cusp or a companion. The
    cost is linear in the number of stars. Under mpirun every rank must call it.

    Parameters
    ----------
    job
        It gives `black_hole.mass`, `disc.softening`, and `nwire.tolerance` or `nwire.l_max`.
    stars
        A catalogue, or its file: `a`, `e`, `inclination`, `node`, `argument` and `mass`, or
        positions, velocities and `mass`. A star of no mass only feels the others.

    Returns
    -------
    WireRates
        `dj` and `de`, per kyr, as [star, 3] in the table's order and frame, and their errors.

    Examples
    --------
    >>> angles = {"inclination [deg]": [10, 0], "node [deg]": [0, 0], "argument [deg]": [0, 0]}
    >>> stars = {"a": [100, 200], "e": [0, 0], "mass": [1000, 1000], **angles}
    >>> print(f"{wire_rates(Job(), stars).dj[0, 0]:.2e}")
    -2.76e-05
    """

    def program(pool: Pool) -> WireRates:
        from hpcwire.stages.nwire.spatial.rates import wire_rates_of  # slow to import

        return WireRates(*wire_rates_of(_as_job(job), stars))

    return _on_all_ranks(program, StopRequest(), job=job, stars=stars)


def _as_job(job: object) -> Job:
    if not isinstance(job, Job):
        raise InputError(f"job: must be a Job, such as Job.from_file(path), not {job!r}")
    return job


def _budget(max_time: object) -> StopRequest:
    try:
        return StopRequest(None if max_time in (None, np.inf) else Number("s")(max_time))
    except ValueError as error:
        raise InputError(f"max_time: {error}") from None


def _likeness(value: Any) -> str:
    """Text that is the same on every rank for the same argument. Any value has one."""
    if isinstance(value, Section):
        value = dict(value)
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_likeness, value))}]"
    if isinstance(value, str | os.PathLike | numbers.Number | range | StarTable):
        return str(value)
    return getattr(value, "__qualname__", type(value).__qualname__)
