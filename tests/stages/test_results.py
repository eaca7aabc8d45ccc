"""What a run computes."""

import json

import h5py
import numpy as np
import pytest
import reference
from support import GM, STAGES, TWO_POPULATIONS, direct_harmonics, reference_errors, tiny

import hpcwire
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.models.discs import GaussianRing

RING = GaussianRing(GM, 400, 60, 0.2)


@pytest.fixture(scope="module")
def paper_run(compute, tmp_path_factory):
    return compute(hpcwire.Job(), tmp_path_factory.mktemp("paper"))


def test_the_paper_job_meets_the_reference(paper_run):
    omega, *others = reference_errors(paper_run.landau)
    summary = paper_run.summary
    assert omega < 2e-4
    assert max(others) < min(0.15, summary["error_estimate"])
    assert summary["barrier_L"] == pytest.approx(reference.BARRIER, rel=0.01)
    assert summary["omega_min"] == pytest.approx(-0.2282, abs=2e-4)
    assert (summary["flux_min"], summary["flux_max"]) == pytest.approx(
        (-2.63e-10, 1.3e-10), rel=0.15, abs=0
    )
    assert summary["relaxation_time_myr"] == pytest.approx(70, rel=0.15)
    assert list(summary["seconds"]) == ["table", "landau", "langevin"]
    assert summary["warnings"] == []


def test_its_test_stars(paper_run):
    langevin, (L, _, _, drift, diffusion) = paper_run.langevin, reference.TEST[:-1].T
    along = langevin.coefficients
    assert np.interp(L, along.L, along.drift_per_mass) == pytest.approx(
        drift, abs=3e-3 * reference.PEAKS[0]
    )
    assert np.interp(L, along.L, along.diffusion) == pytest.approx(
        diffusion, abs=3e-3 * reference.PEAKS[1]
    )
    assert langevin.L.shape == (2, 21, 20000)
    outside = -langevin.barrier_L > langevin.L
    assert (outside == outside[:, :1]).all()
    assert langevin.L.min() > -langevin.I
    light, heavy = paper_run.summary["test_stars"]
    assert abs(heavy["mean_j"]) < 0.8 * abs(light["mean_j"])
    assert max(light["ks_distance"], heavy["ks_distance"]) < 1.95 / np.sqrt(20000)


def test_its_table_meets_the_tolerance_on_pairs_of_every_kind(paper_run):
    """Against Gauss' method, which has nothing in common with the radial one."""
    table = paper_run.table
    places = np.argsort(table.node).reshape(31, 11)
    a, e = table.I**2 / GM, np.sqrt(1 - (table.L / table.I) ** 2)
    circular, neighbour, eccentric, far = places[15, 0], places[16, 0], places[14, 1], places[0, 1]
    pairs = (circular, circular), (circular, neighbour), (circular, places[9, 10]), (far, far)
    for i, j in (
        *pairs,
        (eccentric, places[15, 1]),
        (far, places[30, 10]),
        (eccentric, places[20, 8]),
    ):
        u = GM * hpcwire.pair_harmonics(a[i], e[i], a[j], e[j], tolerance=1e-4, method="gauss")
        k, slack = np.arange(65), 1e-5 * abs(u[0])
        assert table.read("u0", (i, j)) == pytest.approx(u[0], abs=slack)
        allowed = 2 * k @ (2 * np.abs(u) * slack + slack**2)
        assert table.read("coupling", (j, i)) == pytest.approx(2 * k @ u**2, abs=allowed)


@pytest.mark.parametrize("method", ["radial", "gauss"])
def test_a_table_matches_direct_quadrature(compute, tmp_path, method):
    settings = {"table__method": method, "table__tolerance": 1e-7, "table__gauss_samples": 400}
    table = compute(tiny(disc__softening=40, grid__n=4, **settings), tmp_path, until="table").table
    a, e = table.I**2 / GM, np.sqrt(1 - (table.L / table.I) ** 2)
    u0, coupling = table.u0, table.coupling
    assert np.array_equal(u0, u0.T)
    assert np.array_equal(coupling, coupling.T)
    for i, j in np.random.default_rng(0).integers(len(a), size=(15, 2)):
        u = GM * direct_harmonics(a[i], e[i], a[j], e[j], 40, 8)
        assert u0[i, j] == pytest.approx(u[0], rel=1e-7)
        assert coupling[i, j] == pytest.approx(2 * np.arange(9) @ u**2, abs=1e-7 * u[0] ** 2)


@pytest.mark.parametrize("stage", STAGES)
def test_files_describe_themselves(clean, stage):
    def check(name, item):
        if isinstance(item, h5py.Dataset):
            assert item.attrs["units"], name
            assert item.attrs["description"], name

    with h5py.File(clean / f"{stage}.h5") as file:
        file.visititems(check)
        assert file.attrs["format_version"] == 1
        assert file.attrs["hpcwire_version"] == hpcwire.__version__
        assert json.loads(file.attrs["job"])["disc"]["width"] == 60


def test_populations(compute, clean, tmp_path):
    one = hpcwire.load(clean).landau
    halves = [{"name": name, "mass_fraction": 0.5} for name in "ab"]
    split = compute(tiny(disc__populations=halves), tmp_path / "split", until="landau").landau
    for name in "flux", "rate":
        assert np.abs(split[name] - one[name]).max() < 1e-6 * np.abs(one[name]).max()

    two = compute(tiny(disc__populations=TWO_POPULATIONS), tmp_path / "two", until="landau").landau
    light, heavy = two.populations.values()
    assert light.mean_L_rate < 0 < heavy.mean_L_rate
    assert np.abs(one.split.heavy.rate - heavy.rate).max() < 1e-6 * np.abs(heavy.rate).max()

    colder = [halves[0], halves[1] | {"df": {"dispersion": 0.15}}]
    mixed = compute(tiny(disc__populations=colder), tmp_path / "mixed", until="landau").landau
    expected = 0.5 * GaussianRing(GM, 400, 60, 0.15)(mixed.L, mixed.I)
    assert mixed.populations["b"].df == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("columns", ["L,I,F", "a,e,F"])
def test_the_tabulated_paper_df_gives_the_paper_flux(compute, clean, tmp_path, columns):
    domain = RING.domain(2.5, 3)
    first, second = L, I = Grid(domain, 30).actions(covering=True)
    if columns == "a,e,F":
        first, second = np.meshgrid(np.linspace(230, 720, 50), np.linspace(0, 0.55, 30))
        I = np.sqrt(GM * first)
        L = I * np.sqrt(1 - second**2)
    rows = np.column_stack([first.ravel(), second.ravel(), RING(L, I).ravel()])
    np.savetxt(tmp_path / "df.csv", rows, "%.7g", ",", header=columns)
    bounds = {f"grid__{name.lower()}": value for name, value in vars(domain).items()}
    landau = compute(
        tiny(disc__file=tmp_path / "df.csv", **bounds), tmp_path, until="landau"
    ).landau
    expected = hpcwire.load(clean).landau.flux
    assert np.abs(landau.flux - expected).max() < 0.01 * np.abs(expected).max()


def test_rescaling_follows_dimensional_analysis(compute, tmp_path):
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


def test_stars_that_resonate_with_nothing_stay_put(compute, tmp_path):
    results = compute(tiny(langevin__semi_major_axis=1), tmp_path, until="langevin")
    assert (results.summary["barrier_L"], results.summary["resonant_fraction"]) == (None, 0)
    assert (results.langevin.L[:, :1] == results.langevin.L).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"langevin__start_j": 0.5},
        {"langevin__start_j": 0, "langevin__spread_j": 0.3},
        {"langevin__start_j": 1, "langevin__spread_j": 0},
        {"langevin__start_j": 0, "langevin__spread_j": 0, "black_hole__relativity": False},
    ],
)
def test_stars_of_any_start_follow_the_fokker_planck_solution(compute, tmp_path, settings):
    results = compute(tiny(langevin__stars=5000, **settings), tmp_path, until="langevin")
    assert np.abs(results.langevin.L).max() <= results.langevin.I
    for stars in results.summary["test_stars"]:
        assert stars["ks_distance"] < 1.95 / np.sqrt(5000)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"disc__mass": 1e6}, "M_disc / M_bh"),
        ({"cusp__mass": 1e7}, "slow against the orbit"),
        ({"disc__radius": 0.004, "disc__softening": 1e-4}, "last stable orbit"),
        ({"grid__n": 4}, "raise grid.n"),
        ({"grid__action_extent": 1}, "of its stated mass"),
    ],
)
def test_warnings_where_the_theory_fails(compute, tmp_path, capsys, settings, words):
    warnings = compute(tiny(**settings), tmp_path, until="table").summary["warnings"]
    assert any(words in warning for warning in warnings)
    assert words in capsys.readouterr().err


def test_mass_at_an_artificial_edge_is_warned_of(compute, clean, tmp_path):
    assert not any("edge" in warning for warning in hpcwire.load(clean).summary["warnings"])
    results = compute(tiny(disc__populations=TWO_POPULATIONS, evolve__tau=2000), tmp_path)
    assert any("grid.action_extent" in warning for warning in results.summary["warnings"])
