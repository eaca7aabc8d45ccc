"""Prints the figures of docs/validation.md, in about half an hour on one core.

PYTHONPATH=tests python tests/validation/convergence.py
"""

import tempfile

import numpy as np
import reference
from support import TWO_POPULATIONS, job_with, reference_errors

import hpcwire
from hpcwire.physics.kinetic.relaxation import interior, observables
from hpcwire.stages.common.model import Model

FEW_STARS = {"langevin.stars": 10, "langevin.nodes": 16}


def run(folder, settings, until=None):
    return hpcwire.run(job_with(settings), folder, until=until, overwrite=True, quiet=True)


def landau(folder, n, couplings):
    results = run(folder, {"grid.n": n, "landau.couplings": couplings}, "landau")
    keys = (
        "df_max",
        "flux_max",
        "flux_min",
        "rate_max",
        "rate_min",
        "relaxation_time_myr",
        "error_estimate",
    )
    print(f"n = {n}, {couplings}: errors of Omega, A, D, flux", reference_errors(results.landau))
    print("  ", *(f"{key} {results.summary[key]:.3g}" for key in keys))
    for name in "light", "heavy":
        rate = results.landau.split[name].rate
        extremes = (f"{values.max():.2g} {values.min():.2g}" for values in (rate, interior(rate)))
        print(f"   {name}: rate", " ; without the edges ".join(extremes))


def evolution(folder, n, populations):
    for tau in 500, 20000:
        settings = {
            "grid.n": n,
            "disc.populations": populations,
            "evolve.tau": tau,
            "evolve.snapshots": 2,
        }
        results = run(folder, FEW_STARS | settings)
        found = results.summary["evolve"]
        changes = {
            name: (np.diff(p["mean_L"])[0], p["mean_eccentricity"][1])
            for name, p in found["populations"].items()
        }
        print(
            f"n = {n}, tau = {tau}:",
            *(f"{name} dL {dL:.0f} e {e:.4f}" for name, (dL, e) in changes.items()),
            end=" ",
        )
        print(
            *(f"{key} {found[key]:.3g}" for key in found if key.endswith(("error", "gain"))),
            f"{results.summary['seconds']['evolve']:.0f} s",
            flush=True,
        )


def harmonics():
    L, I = reference.DISC[:, :2].T
    values = {}
    for k in 512, 16, 32, 64, 128, 256:
        job = job_with({"table.harmonics": k})
        found = hpcwire.coefficients(job, L, I)
        values[k] = observables(Model(job).system, L, I, np.array([found.drift, found.diffusion]))[
            :3
        ]
        print(
            f"k <= {k}: A, D, flux against 512",
            np.abs(values[k] - values[512]).max(axis=1) / reference.PEAKS,
        )


if __name__ == "__main__":
    np.set_printoptions(precision=2, formatter={"float": "{:.2g}".format})
    harmonics()
    for n in 30, 60, 120:
        with tempfile.TemporaryDirectory() as scratch:
            for couplings in ["table"] + ["exact"] * (n == 30):
                landau(scratch, n, couplings)
            for populations in [{}], TWO_POPULATIONS:
                evolution(scratch, n, populations)
