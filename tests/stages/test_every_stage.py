"""What holds for every stage."""

import json
import re

import h5py
import numpy as np
import pytest
from astropy.units import Unit
from support import TEST_STARS, assert_same_distribution, every_stage, tiny

import hpcwire
from hpcwire.job.schema import flattened, resolved, with_settings
from hpcwire.stages.registry import PIPELINE

SCALE = 4
DIMENSIONAL = (
    "black_hole.mass",
    *(f"cusp.{key}" for key in ("mass", "radius", "star_mass")),
    *(f"disc.{key}" for key in ("mass", "radius", "width", "softening")),
    *(f"langevin.{key}" for key in ("semi_major_axis", "star_masses")),
    *(f"{stage}.tau" for stage in ("langevin", "feeding", "evolve", "nwire")),
    "sphere.time",
    "nucleus.time",
)


def unit_of(text):
    """With kyr for tau, which is a time."""
    unit, per = re.fullmatch(r"(.*?)(?: per (tau|sqrt\(tau\)))?", text).groups()
    return Unit(re.sub(r"\btau\b", "kyr", unit)) / Unit((per or "").replace("tau", "kyr"))


def test_every_dataset_has_a_description_and_a_unit_that_astropy_reads():
    scenario = PIPELINE.build(every_stage())
    assert PIPELINE.chosen(scenario.job) == list(PIPELINE.stages.values())
    for kind in PIPELINE.stages.values():
        for name, dataset in kind.plan(scenario).datasets().items():
            assert dataset.description, name
            if not name.startswith("checkpoint/"):
                unit_of(dataset.units)


@pytest.mark.parametrize("stage", PIPELINE.stages)
def test_files_describe_themselves(every_stage_run, stage):
    def check(name, item):
        if isinstance(item, h5py.Dataset):
            assert item.attrs["units"], name
            assert item.attrs["description"], name

    with h5py.File(every_stage_run.folder / f"{stage}.h5") as file:
        file.visititems(check)
        assert file.attrs["format_version"] == PIPELINE.stages[stage].revision
        assert file.attrs["hpcwire_version"] == hpcwire.__version__
        assert json.loads(file.attrs["job"])["disc"]["width"] == 60


@pytest.fixture(scope="module")
def enlarged(compute, tmp_path_factory):
    """every_stage() with masses, lengths and times all SCALE times larger, which keeps G and c."""
    job = resolved(every_stage())
    sizes = {
        key: np.multiply(SCALE, value).tolist()
        for key, value in flattened(job).items()
        if key in DIMENSIONAL
    }
    assert sizes.keys() == set(DIMENSIONAL)
    sizes["disc.populations"] = [{"star_mass": SCALE}]
    return compute(hpcwire.Job(**with_settings(job, sizes)), tmp_path_factory.mktemp("enlarged"))


@pytest.mark.slow
@pytest.mark.parametrize("stage", PIPELINE.stages)
def test_every_dataset_scales_as_its_unit_says(every_stage_run, enlarged, stage):
    def check(name, item):
        if not isinstance(item, h5py.Dataset) or not item.size or name.startswith("checkpoint/"):
            return
        if item.dtype.kind == "S":
            assert getattr(enlarged, stage)[name].tolist() == item[()].tolist(), name
            return
        unit = unit_of(item.attrs["units"]).decompose()
        power = sum(p for base, p in zip(unit.bases, unit.powers, strict=True) if base != "rad")
        found, expected = getattr(enlarged, stage)[name] / SCALE ** float(power), item[()]
        if name == "entropy":  # its zero depends on the unit of F
            found, expected = np.diff(found), np.diff(expected)
        if name in TEST_STARS.get(stage, ()):  # another mass has other random numbers
            assert_same_distribution(stage, name, found, expected)
        elif (stage, name) == ("langevin", "error_estimate"):  # a share of the peaks, as is 1e-4
            assert found == pytest.approx(expected, abs=1e-4), name
        elif stage == "sensitivity":  # its softening is rounded to two digits
            assert found == pytest.approx(expected, rel=0.05), name
        else:  # with a floor, for the far tails of a diffusion
            assert np.abs(found - expected).max() < 1e-4 * np.abs(expected).max() + 1e-100, name

    with h5py.File(every_stage_run.folder / f"{stage}.h5") as file:
        file.visititems(check)


@pytest.mark.slow
def test_without_relativity_mass_and_length_rescale_apart(compute, tmp_path):
    def scaled(mass, length):
        time = np.sqrt(length**3 / mass)
        job = tiny(
            black_hole={"mass": 4e6 * mass, "relativity": False},
            disc={"mass": 4e3 * mass, "radius": 400 * length, "softening": 8 * length},
            disc__populations=[{"star_mass": mass}],
            langevin__star_masses=[mass],
            langevin__tau=400 * time,
            evolve__tau=200 * time,
        )
        results, action = compute(job, tmp_path / str(mass)), length**2 / time
        landau, langevin, evolve = results.landau, results.langevin, results.evolve
        return [
            results.table.u0 * (time / length) ** 2,
            landau.omega * time,
            landau.diffusion * time / action**2,
            landau.flux * action * time,
            landau.rate * action**2 * time,
            landau.surface_density * length**2 / mass,
            results.summary["relaxation_time_myr"] / time,
            langevin.coefficients.h * time / action,
            langevin.fokker_planck,
            evolve.populations["stars"].df * action**2,
            evolve.energy * (time / length) ** 2 / mass,
        ]

    for index, (one, other) in enumerate(zip(scaled(1, 1), scaled(3e-7, 7e-4), strict=True)):
        assert np.abs(one - other).max() < 1e-4 * np.abs(one).max(), index
