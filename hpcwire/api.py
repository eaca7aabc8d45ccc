"""The functions of the Python interface."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcwire.errors import InputError
from hpcwire.job.schema import Job
from hpcwire.job.values import ACTION, LENGTH, MASS, array_in, number_in
from hpcwire.parallel.launch import world
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.parallel.threads import one_thread
from hpcwire.pipeline.folder import Folder
from hpcwire.pipeline.progress import Progress
from hpcwire.pipeline.run import run_job
from hpcwire.pipeline.staleness import model_for
from hpcwire.potential.gauss import converged_gauss_harmonics, gauss_harmonics
from hpcwire.potential.mesh import MOST_NODES
from hpcwire.potential.radial import radial_harmonics
from hpcwire.potential.wires import Wires
from hpcwire.report.page import write_report
from hpcwire.results import Results, load
from hpcwire.stages.common.exact import exact_terms
from hpcwire.stages.common.model import Model
from hpcwire.stages.registry import PIPELINE
from hpcwire.stages.table.cost import require_mesh

Result = TypeVar("Result")


def on_all_ranks(program: Callable[[Pool], Result], stop: StopRequest) -> Result:
    """Internal: run `program` on rank 0, with the other ranks as its workers."""
    with stop.on_signals(), one_thread():
        pool = Pool(world(), stop)
        return pool.lead(lambda: program(pool))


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
    progress = Progress(quiet=quiet)

    def program(pool: Pool) -> Results:
        contents = Folder(Path(folder), PIPELINE)
        model = model_for(contents, _as_job(Job() if job is None else job))
        run_job(
            model,
            contents,
            pool,
            progress,
            until=until,
            only=only,
            overwrite=overwrite,
            report=write_report if report else None,
        )
        return load(folder)

    return on_all_ranks(program, StopRequest(max_time))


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
    for name, e in ("e1", e1), ("e2", e2):
        if not 0 <= e <= 1:
            raise InputError(f"{name}: must be from 0 to 1, not {e!r}")
    if max(a1, a2) > MOST_NODES * softening:
        raise InputError(f"softening: must be at least {1 / MOST_NODES:g} of a, not {softening:g}")

    pair = a1, float(e1), a2, float(e2)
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
    """Omega, A and D of any wires in the job's disc, with exact couplings. No table is needed.

    L and I, in mpc^2 / kyr, are broadcast together; L is negative for a retrograde wire. Under
    mpirun every rank must call it: they share the wires, and all get the result.

    >>> c = coefficients(Job(), -3000, 75433.448)
    >>> print(f"{c.omega:.4f} {c.drift:.2f} {c.diffusion:.0f}")
    -0.1364 -3.82 10582
    """

    def program(pool: Pool) -> Coefficients:
        model, mass = Model(_as_job(job)), number_in("star_mass", star_mass, MASS)
        require_mesh(model)
        actions = np.broadcast_arrays(array_in("L", L, ACTION), array_in("I", I, ACTION))
        slow, fast = (array.ravel() for array in actions)
        if not ((fast > 0) & (np.abs(slow) <= fast * (1 + 1e-12))).all():
            raise InputError("L and I: every wire needs I > 0 and abs(L) <= I")
        omega = model.precession(slow, fast)
        friction, diffusion = exact_terms(pool, model.couplings(), slow, fast, omega)
        omega, drift, diffusion = (
            v.reshape(actions[0].shape) for v in (omega, mass * friction, diffusion)
        )
        return Coefficients(omega, drift, diffusion, model.system.tau_per_myr)

    return on_all_ranks(program, StopRequest())


def _as_job(job: object) -> Job:
    if not isinstance(job, Job):
        raise InputError(f"job: must be a Job, such as Job.from_file(path), not {job!r}")
    return job
