"""What the file holds of wires and annuli in three dimensions."""

from functools import partial

from hpcwire.display.units import ACTION, OMEGA
from hpcwire.physics.nwire.diffusion import QUARTERS
from hpcwire.physics.nwire.spatial.measures import count_rings
from hpcwire.physics.nwire.spatial.state import state_rows
from hpcwire.pipeline.layout import scalar, within
from hpcwire.stages.nwire.geometry import Datasets
from hpcwire.stages.nwire.layout import NwireLayout
from hpcwire.store.files import Dataset, population_group

CHECKS = 4  # later snapshots at which the forces' errors are measured again
SETUP = {
    "tau_per_myr": scalar(
        "tau / Myr", "tau = 2 pi (M / M_bh) t; M is the disc's, or the cusp wires'"
    ),
    "mesh/l_max": Dataset((), "1", "the last multipole", "i4"),
    "mesh/force_error": scalar("1", "rms error of de/dt by the other wires, over its rms"),
    "mesh/torque_error": scalar("1", "the same, of dj/dt"),
    "mesh/softening": scalar("mpc", "Plummer's length"),
}


def datasets(layout: NwireLayout) -> Datasets:
    annuli, runs = layout.geometry == "annuli", layout.realisations
    per_wire, shape = partial(Dataset, (runs, layout.wires)), (runs, layout.snapshots)
    constants = {
        "I": per_wire(ACTION, "fast action [realisation, wire]; wires are in its order"),
        "mass": per_wire("solMass", "of each wire; 0 for a test wire"),
        "population": per_wire("1", "its place among them; -1: a test wire; -2: the cusp's", "i2"),
        "row": per_wire("1", "its row in the catalogue, from 0; -1 if it has none", "i4"),
        "eccentricity": per_wire("1", "at the start; an annulus keeps it"),
        "omega": per_wire(OMEGA, "its apsidal precession at the start", "f4"),
        "plane_rate": per_wire(
            OMEGA, "how fast the wires and a companion then turn its plane", "f4"
        ),
    }
    vectors, total = partial(Dataset, (*shape, layout.wires, 3), "1"), partial(Dataset, shape)
    series = {
        "j_vector": vectors("angular momentum over I [realisation, snapshot, wire, axis]"),
        "plunged": Dataset(
            (*shape, layout.wires), "1", "1 once its star is lost to the hole", "u1"
        ),
        "angular_momentum": Dataset((*shape, 3), f"solMass {ACTION}", "total, with lost wires'"),
        "energy": total("solMass mpc2 / kyr2", "the part of the total that can vary"),
    }
    if not annuli:
        series["e_vector"] = vectors("eccentricity vector, towards pericentre")
    if layout.disc_wires:
        rings = count_rings(layout.disc_wires)
        constants["disc/a"] = Dataset(
            (runs, rings), "mpc", "median of each ring of the disc's wires"
        )
        constants["disc/axes"] = Dataset(
            (runs, 3, 3), "1", "its x, y and axis at the start, as rows"
        )
        series |= _disc_series(layout, rings)
    points = Dataset(
        (state_rows(annuli=annuli), layout.wires), "1", "its j, e, phase and past rates"
    )
    return Datasets(points, SETUP, constants, series, _analysis(layout))


def _disc_series(layout: NwireLayout, rings: int) -> dict[str, Dataset]:
    shape = layout.realisations, layout.snapshots
    total, vector = partial(Dataset, shape), partial(Dataset, (*shape, 2))
    series = {
        "disc/normal": Dataset((*shape, rings, 3), "1", "along each ring's angular momentum"),
        "disc/warp": Dataset((*shape, rings), "rad", "of each ring from the whole disc's plane"),
        "disc/thickness": total("rad", "rms inclination of the wires to their own rings"),
        "disc/share": total("1", "of its mass that is within 20 degrees of the whole disc's plane"),
    }
    for group in map(population_group, layout.populations):
        series[f"{group}/thickness"] = total("rad", "rms inclination of its wires to their rings")
    if layout.geometry != "annuli":
        series |= {
            "plunged_mass": total("solMass", "of the disc's wires that are lost to the hole"),
            "plunged_stars": total("1", "the number of stars for which they stand"),
            "eccentricity_vector": vector("1", "the disc's mean by mass, along its first two axes"),
            "eccentricity_velocity": vector("1 per tau", "its rate of change"),
        }
    return series


def _analysis(layout: NwireLayout) -> dict[str, Dataset]:
    checks, runs = min(CHECKS, layout.snapshots - 1), layout.realisations
    found = {
        "checks/snapshot": Dataset(
            (checks,), "1", "of the first realisation, where errors are", "i4"
        ),
        "checks/force_error": Dataset((checks,), "1", "as mesh/force_error, there"),
        "checks/torque_error": Dataset((checks,), "1", "as mesh/torque_error, there"),
        "wire_to_star_mass": scalar("1", "of the disc, in the sum of squared masses; 1 with none"),
    }
    if layout.geometry == "annuli":
        return found
    about = "as plane_rate, with every wire averaged over its apsis"
    found["averaged_plane_rate"] = Dataset((runs, layout.wires), OMEGA, about, "f4")
    if layout.disc_wires:
        intervals = runs, layout.snapshots - 1
        found["loss_rate"] = Dataset(intervals, "1 / yr", "of the disc's stars, between snapshots")
    per_group, rate = partial(Dataset, (QUARTERS,)), "1 / Myr"
    diffusion = {
        "j": per_group("1", "median at the start of each quarter of the wires that are measured"),
        "mean_square": Dataset(
            (runs, layout.snapshots, QUARTERS), "1", "change of j over each lag"
        ),
        "lags": Dataset((2,), "tau", "the diffusion is the slope of mean_square between these"),
        "by_realisation": Dataset((runs, QUARTERS), rate, "<(dj)^2> / dt of each"),
        "measured": per_group(rate, "<(dj)^2> / dt"),
        "scale": scalar("1", "a factor in these, from a lone disc's wires to its stars"),
    }
    if runs > 1:
        diffusion["measured_error"] = per_group(rate, "its standard error")
    if layout.theories:
        diffusion["cusp"] = per_group(rate, "that of the cusp's kinetic theory, to the same l_max")
        diffusion["cusp_error"] = per_group(rate, "its error, mostly from sampling")
    return found | within("diffusion", diffusion)
