"""Small jobs, ways to launch them, and independent quadratures."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path

import h5py
import numpy as np
import psutil
import reference
import tomli_w

from hpcwire import Job
from hpcwire.job.schema import resolved, with_settings

ROOT = Path(__file__).parents[1]
GM = 4.498502151 * 4e6
CONDA_PYTHON = str(ROOT / ".venv-conda/bin/python")  # that of environment.yml
HPCWIRE = [sys.executable, "-m", "hpcwire"]
TINY_STAGES = ("table", "landau", "langevin", "evolve")  # those of tiny(); PIPELINE has all
TWO_POPULATIONS = [
    {"name": "light", "star_mass": 1, "mass_fraction": 0.5},
    {"name": "heavy", "star_mass": 10, "mass_fraction": 0.5},
]
WIDE = {"model": "power_law", "inner_radius": 73, "outer_radius": 2190}
TINY = {
    "disc.softening": 8,
    "grid.n": 8,
    "table.harmonics": 8,
    "landau.couplings": "table",
    "landau.tolerance": 0.01,
    "landau.sensitivity": False,
    "evolve.couplings": "table",
    "langevin.stars": 200,
    "langevin.nodes": 16,
    "langevin.snapshots": 5,
    "evolve.tau": 200,
    "evolve.snapshots": 3,
}
DRESSED = {"landau.collective": True, "landau.couplings": "exact", "landau.tolerance": 0.1}
EVERY_STAGE = {
    "grid.n": 4,
    "table.harmonics": 2,
    "landau.sensitivity": True,
    "modes": {"harmonics": [1], "tolerance": 0.1},
    "nwire": {"wires": 200, "realisations": 2, "harmonics": 2, "tolerance": 0.3},
    "nwire.theory": False,
    "nwire.tau": 8,
    "nwire.snapshots": 3,
    "feeding": {"rings": 3, "nodes": 16, "snapshots": 3},
    "cusp.mass": 1e3,
    "sphere": {"l_max": 2, "a_nodes": 5, "j_nodes": 5, "stars": 8, "tolerance": 0.05},
    "sphere.snapshots": 3,
    "sphere.time": 1e6,
    "nucleus": {"time": 1e3, "snapshots": 3, "resolution": 0.5},
}
# The test stars' datasets, each with the axis that counts the stars.
TEST_STARS = {
    "langevin": {"L": -1},
    "feeding": {"test_stars/L": 1, "test_stars/capture_time_myr": 1, "test_stars/is_captured": 1},
    "sphere": {"test_stars/j": 0, "test_stars/capture_time_myr": 0, "test_stars/is_captured": 0},
}
FALSE_ALARM = 1e-4  # the chance that two fair samples of test stars are told apart


def job_with(settings):
    return Job(**with_settings({}, settings))


def tiny(**settings):
    """A job of a second or two. Keys are written like grid__n."""
    return job_with(TINY | {key.replace("__", "."): value for key, value in settings.items()})


def every_stage():
    """The smallest job that has them all."""
    return job_with(deepcopy(TINY | DRESSED | EVERY_STAGE))


def job_file(folder, job):
    path = folder / "job.toml"
    path.write_text(tomli_w.dumps(resolved(job)))
    return path


def mpiexec(ranks, python=sys.executable):
    """The launcher that belongs to this Python's MPI. It is an error if there is none."""
    beside = Path(python).with_name("mpiexec")
    return [str(beside) if beside.exists() else "mpiexec", "-n", str(ranks)]


def command(*arguments, ranks=1, python=sys.executable):
    launcher = mpiexec(ranks, python) if ranks > 1 else []
    return [*launcher, python, "-m", "hpcwire", *map(str, arguments)]


def execute(words, environment=None, **options):
    environment = os.environ | (environment or {})
    return subprocess.run(
        words, capture_output=True, text=True, timeout=300, env=environment, **options
    )


def cli(*arguments, ranks=1, python=sys.executable, **options):
    return execute(command(*arguments, ranks=ranks, python=python), **options)


def wait_for(condition, seconds=120, pause=0.01):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def ranks_of(launcher):
    """By rank. These are all children of the process that this test started."""
    found = {}
    for process in launcher.children(recursive=True):
        with suppress(psutil.Error):
            variables = process.environ()
            if rank := variables.get("OMPI_COMM_WORLD_RANK", variables.get("PMI_RANK")):
                found[int(rank)] = process
    return [found[rank] for rank in sorted(found)] or [launcher]


@contextmanager
def paused(processes):
    """So that a run cannot finish while a test looks at it, however slow the machine."""
    assert processes
    for process in processes:
        process.suspend()
    try:
        yield
        time.sleep(0.5)  # for a launcher to pass on a signal
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def blocks_done(path):
    if not path.exists():
        return 0
    with h5py.File(path, locking=False) as file:
        return int(file["checkpoint/done"][...].sum())


def wait_for_a_tile(folder, before=1):
    """A run's first is marked at once. When later ones are depends on the disk's speed."""
    wait_for(lambda: blocks_done(folder / "table.h5") > before)


def contents(path):
    """Every dataset of results, as bytes."""
    found = {}

    def add(name, item):
        if isinstance(item, h5py.Dataset) and not name.startswith("checkpoint"):
            found[name] = item[()].tobytes()

    with h5py.File(path, locking=False) as file:
        file.visititems(add)
    return found


def assert_identical(first, second, stages=TINY_STAGES):
    for stage in stages:
        one, other = (contents(folder / f"{stage}.h5") for folder in (first, second))
        assert one
        assert one.keys() == other.keys()
        assert [name for name in one if one[name] != other[name]] == [], stage


def assert_same_distribution(stage, name, ours, theirs, among=True):
    """Of one of TEST_STARS, at each mass and snapshot. `among` is a mask that picks from `ours`."""
    from scipy.stats import ks_2samp  # slow to import

    arrays = np.broadcast_arrays(ours, theirs, among)
    by_star = (np.moveaxis(each, TEST_STARS[stage][name], -1) for each in arrays)
    for one, other, stars in zip(*(x.reshape(-1, x.shape[-1]) for x in by_star), strict=True):
        if stars.any():
            assert ks_2samp(one[stars], other, method="asymp").pvalue > FALSE_ALARM, (stage, name)


def flip(path, dataset, index):
    """Change a stored number behind hpcwire's back."""
    with h5py.File(path, "r+") as file:
        file[dataset][index] += 1


def direct_harmonics(a1, e1, a2, e2, softening, harmonics):
    """U_k / (G M_bh) from the paper's definition: a plain sum over both orbits and the apsides."""
    points = 2 * int(12 + 5 * max(a1, a2) / softening)
    eta = 2 * np.pi * np.arange(points) / points

    def orbit(a, e):
        position = a * (np.cos(eta) - e + 1j * np.sqrt(1 - e**2) * np.sin(eta))
        return position, (1 - e * np.cos(eta)) / points

    (z1, t1), (z2, t2) = orbit(a1, e1), orbit(a2, e2)
    angles = points + 2 * harmonics
    potential = [
        -t1 @ (np.abs(z1[:, None] * turn - z2) ** 2 + softening**2) ** -0.5 @ t2
        for turn in np.exp(2j * np.pi * np.arange(angles // 2 + 1) / angles)
    ]
    return np.fft.hfft(potential, angles)[: harmonics + 1] / angles


def laplace_lagrange_rings(softening, retrograde_share):
    """The paper's disc as cold softened rings of either sense, to second order in e.

    Returns their radii, and the matrix whose eigenvalues are the complex pattern speeds of the
    lopsided modes, per tau. Its rows are the prograde rings, and then the retrograde ones.
    """
    a, step = np.linspace(160, 640, 97), 0.1
    mass = np.exp(-0.5 * ((a - 400) / 60) ** 2)
    mass *= -GM / (2 * np.pi * mass.sum())
    cosine = np.cos(np.pi * (np.arange(96) + 0.5) / 96)

    def u(k, first, second):
        R1, R2 = (a + step * first)[:, None, None], (a + step * second)[:, None]
        return (cosine**k / np.sqrt(R1**2 + R2**2 - 2 * R1 * R2 * cosine + softening**2)).mean(-1)

    # Over an orbit, <g> gains e^2 (a g' / 2 + a^2 g'' / 4), and <g cos f> is -e (g + a g' / 2).
    x = a / (4 * step)
    second_order = {-1: 4 * x**2 - x, 0: -8 * x**2, 1: 4 * x**2 + x}
    first_order = {-1: -x, 0: 1 + 0 * x, 1: x}
    own = sum(w * (u(0, i, 0) @ mass) for i, w in second_order.items())
    mutual = mass * sum(
        np.outer(v, w) * u(1, i, j) for i, v in first_order.items() for j, w in first_order.items()
    )
    by_sense = np.hstack([(1 - retrograde_share) * mutual, retrograde_share * mutual])
    matrix = np.diag(np.tile(own, 2)) + np.tile(by_sense, (2, 1))
    return a, np.r_[-2 / np.sqrt(GM * a), 2 / np.sqrt(GM * a)][:, None] * matrix


def reference_errors(landau, rows=reference.CONVERGED[:6], terms=None):
    """The worst errors of Omega, and of A, D and the flux over their peaks among these rows."""
    L, I, terms = landau.L.ravel(), landau.I.ravel(), terms or landau
    nodes = [np.argmin(np.hypot(L - row[0], I - row[1])) for row in rows]
    assert np.allclose(L[nodes], rows[:, 0], rtol=1e-7)
    columns = landau.omega, terms.drift_per_mass, terms.diffusion, terms.flux
    ours = np.array([column.ravel()[nodes] for column in columns])
    return np.abs(ours.T - rows[:, 2:]).max(axis=0) / [1, *np.abs(rows[:, 3:]).max(axis=0)]


def stamps(folder):
    return {stage: (folder / f"{stage}.h5").stat().st_mtime_ns for stage in TINY_STAGES}


def recomputed(before, folder):
    return [stage for stage, stamp in stamps(folder).items() if stamp != before[stage]]
