"""What the file holds of wires in a plane."""

from functools import partial

from hpcwire.display.units import ACTION, DIFFUSION, OMEGA
from hpcwire.pipeline.layout import scalar, within
from hpcwire.stages.nwire.geometry import Datasets
from hpcwire.stages.nwire.layout import NwireLayout
from hpcwire.store.files import Dataset, population_group

SETUP = {
    "mesh/spacing": scalar("1", "in ln a and in e"),
    "mesh/force_error": scalar("1", "rms error of the force of one wire on another, over its rms"),
    "mesh/torque_error": scalar("1", "the same, of the torque"),
    "mesh/softening": scalar("mpc", "the softening that the job's and the mesh amount to together"),
}


def datasets(layout: NwireLayout) -> Datasets:
    per_wire = partial(Dataset, (layout.realisations, layout.wires))
    constants = {
        "I": per_wire(ACTION, "fast action [realisation, wire]; wires are in its order"),
        "mass": per_wire("solMass", "of each wire; 0 for a test wire"),
        "population": per_wire("1", "its place among the populations; -1: a test wire", "i2"),
        "omega": per_wire(OMEGA, "its precession at the start, in the axisymmetric field", "f4"),
    }
    shape = layout.realisations, layout.snapshots
    total, vector, each = (partial(Dataset, shape + last) for last in ((), (2,), (layout.wires,)))
    series = {
        "L": each(ACTION, "signed angular momentum [realisation, snapshot, wire]"),
        "apsis": each("rad", "longitude of pericentre", "f4"),
        "plunged": each("1", "1 once a wire has crossed the last stable orbit", "u1"),
        "eccentricity_vector": vector("1", "mean by mass, of the wires that remain"),
        "eccentricity_velocity": vector("1 per tau", "its rate of change"),
        "angular_momentum": total(f"solMass {ACTION}", "total L, with plunged wires'"),
        "energy": total(
            "solMass mpc2 / kyr2", "total, with plunged wires', less that of circular wires"
        ),
        "plunged_mass": total("solMass", "of the wires that have plunged"),
    }
    for group in map(population_group, layout.populations):
        series[f"{group}/mean_L"] = total(ACTION, "mean L of its wires, by mass")
        series[f"{group}/mean_eccentricity"] = total("1", "their mean eccentricity")
    points = Dataset((3, layout.wires), "1", "its e cos g, e sin g and L / I")
    return Datasets(
        points, SETUP, constants, series, within("diffusion", _diffusion_datasets(layout))
    )


def _diffusion_datasets(layout: NwireLayout) -> dict[str, Dataset]:
    runs, per_group = layout.realisations, partial(Dataset, (layout.groups,))
    by_lag = runs, layout.snapshots, layout.groups
    datasets = {
        "omega": per_group(OMEGA, "median of each quarter of the mass, then of test wires"),
        "mean_square": Dataset(by_lag, "mpc4 / kyr2", "change of L over each lag, for stars"),
        "lags": Dataset((2,), "tau", "D is half the slope of mean_square between these"),
        "by_realisation": Dataset((runs, layout.groups), DIFFUSION, "D of each"),
        "measured": per_group(DIFFUSION, "D, scaled to the job's star masses"),
        "scale": scalar("1", "that factor: the mass of a star over that of a wire"),
    }
    if runs > 1:
        datasets["measured_error"] = per_group(DIFFUSION, "its standard error")
    for name in layout.theories:
        datasets[name] = per_group(DIFFUSION, "this theory's D, at the same harmonics")
        datasets[f"{name}_error"] = per_group(DIFFUSION, "its error, mostly from sampling")
    return datasets
