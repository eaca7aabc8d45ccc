"""Prints which softening gives a razor-thin disc the diffusion of a thick one.

    python tests/validation/thickness.py [a folder, in which the runs are kept and resumed]

The thick disc is wires in three dimensions. The thin one is the Balescu-Lenard equation, and as a
check on the number of wires and the length of the run, as many wires in a plane.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from support import GM, job_with

import hpcwire
from hpcwire.physics.nwire.diffusion import measured_diffusion, squared_changes
from hpcwire.physics.nwire.measures import standard_error

WIRES, RUNS, SNAPSHOTS = 800, 8, 25
WHOLE = {"grid.radial_extent": 4, "grid.action_extent": 8, "stages": ["nwire"]}
# The rms inclination, l_max = 3 / that, the step, and the duration, which is ten precessions.
DISCS = (0.14, 20, 2.5, 600), (0.25, 12, 3.125, 750)
SOFTENINGS = np.array([20, 30, 45, 65, 95, 140])
SAMPLE = 96  # wires at which the theory is evaluated


def run(folder, tau, settings, runs=RUNS):
    keys = {"nwire.wires": WIRES, "nwire.realisations": runs, "nwire.snapshots": SNAPSHOTS}
    job = job_with(WHOLE | keys | {"nwire.tau": tau} | settings)
    return hpcwire.run(job, folder, report=False, quiet=True).nwire


def diffusion(nwire, L):
    """The mean D of L[run, snapshot, wire] for stars of one solar mass, and its error."""
    squares = np.array([squared_changes(each, np.full(WIRES, 1 / WIRES)) for each in L])
    D = measured_diffusion(squares[..., None], nwire.tau[1])[0][:, 0] / nwire.mass.mean()
    return D.mean(), float(standard_error(D))


def theory(L, I, softening):
    dressed = {"landau.collective": True, "landau.tolerance": 0.03, "disc.softening": softening}
    return hpcwire.coefficients(job_with(WHOLE | dressed | {"stages": []}), L, I).diffusion.mean()


def main(folder):
    thick = []
    for inclination, l_max, step, tau in DISCS:
        keys = {"nwire.geometry": "3d", "nwire.l_max": l_max, "nwire.step": step}
        settings = keys | {"disc.inclination": inclination, "disc.softening": 4}
        thick.append(run(folder / f"{inclination}", tau, settings))

    chosen = np.linspace(0, WIRES, SAMPLE, endpoint=False).astype(int) + WIRES // (2 * SAMPLE)
    I = thick[0].I[0, chosen]
    L = I * np.sqrt(1 - thick[0].eccentricity[0, chosen] ** 2)
    thin = np.array([theory(L, I, softening) for softening in SOFTENINGS.tolist()])
    print("softening, mpc  ", *(f"{each:7.0f}" for each in SOFTENINGS))
    print("Balescu-Lenard D", *(f"{each:7.1f}" for each in thin))

    for nwire, (inclination, *_, tau) in zip(thick, DISCS, strict=True):
        D, error = diffusion(nwire, nwire.I[:, None] * np.linalg.norm(nwire.j_vector, axis=-1))
        bounds = -np.log([D, D + error, D - error])
        softening, least, most = np.exp(np.interp(bounds, -np.log(thin), np.log(SOFTENINGS)))
        tilt = nwire.disc.thickness.mean(axis=0)
        height = tilt.mean() / np.mean(GM / nwire.I**2)
        flat = run(
            folder / f"flat-{inclination}",
            tau,
            {"disc.softening": round(softening), "nwire.theory": False},
            4 * RUNS,
        )
        print(
            f"rms inclination {tilt[0]:.3f} to {tilt[-1]:.3f}: D = {D:.1f} +- {error:.1f}, as at a "
            f"softening of {softening:.0f} ({least:.0f} to {most:.0f}) mpc, which is "
            f"{softening / height:.2f} of the inclination times a. Wires in a plane with that "
            "softening give {:.1f} +- {:.1f}".format(*diffusion(flat, flat.L))
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
