"""A run keeps the DFs that it began with, however a later version would fit the same data."""

import json
import shutil

import numpy as np
import pytest
from stars import RING, drawn
from support import assert_identical, contents, job_file, tiny

import hpcwire
from hpcwire import InputError
from hpcwire.cli import main
from hpcwire.numerics import log_linear
from hpcwire.parallel.pool import Pool
from hpcwire.parallel.stopping import StopRequest
from hpcwire.physics.disc.models.grid import Grid
from hpcwire.physics.disc.models.log_spline import LogSpline, SplineFit
from hpcwire.physics.disc.models.resampling import resampled
from hpcwire.pipeline.fits import read_fits, store_fits
from hpcwire.scenario.objects import disc_scenario
from hpcwire.stages.nwire.planar.diffusion import predicted
from hpcwire.sweeps import run as sweeping

L, I = drawn(RING, 300, seed=0)
BOX = RING.domain(2.5, 3)
SMALL = {"grid__n": 4, "table__harmonics": 2, "langevin__stars": 20}
STAGES = ("table", "landau", "langevin")


def from_stars(**settings):
    return tiny(**{"disc__catalogue": {"L": L, "I": I}} | SMALL | settings)


def from_table(folder, noise=0.03, senses=(1,)):
    L, I = (actions.ravel() for actions in Grid(BOX, 15).actions(covering=True))
    F = RING(L, I) * np.random.default_rng(0).normal(1, noise, len(L)) / len(senses)
    np.savetxt(folder / "df.csv", np.vstack([np.c_[s * L, I, F] for s in senses]), header="L I F")
    return tiny(disc__file=folder / "df.csv", **SMALL)


def fit_differently(monkeypatch):
    monkeypatch.setattr(log_linear, "PRIOR_POWER", 0.15)


def differing(first, second, stage):
    one, other = (contents(folder / f"{stage}.h5") for folder in (first, second))
    return {name for name in one if one[name] != other[name]}


@pytest.mark.slow
@pytest.mark.parametrize("data", ["stars", pytest.param("table", marks=pytest.mark.long)])
def test_a_resumed_run_keeps_its_fit(compute, tmp_path, monkeypatch, data):
    job = from_stars() if data == "stars" else from_table(tmp_path)
    whole, early, late, bare = (tmp_path / name for name in ("whole", "early", "late", "bare"))
    expected = compute(job, whole, until="langevin").summary
    compute(job, early, until="table")
    compute(job, shutil.copytree(early, late), until="landau")
    (shutil.copytree(late, bare) / "fit.json").unlink()
    written = (late / "fit.json").stat().st_mtime_ns

    fit_differently(monkeypatch)
    found, *_ = (compute(job, folder, until="langevin").summary for folder in (early, late, bare))
    assert_identical(whole, late, STAGES)
    assert (late / "fit.json").stat().st_mtime_ns == written
    # Only the scatter of the draws is the later version's.
    assert_identical(whole, early, ["table", "langevin"])
    assert [n for n in differing(whole, early, "landau") if "error" not in n] == []
    assert 0.5 < found["sampling_error"] / expected["sampling_error"] < 2
    # A folder that has no fit, as those of release 2 have not, gets the later one.
    assert "coefficients/diffusion" in differing(whole, bare, "langevin")
    assert read_fits(bare).keys() == read_fits(whole).keys()


def test_the_theory_beside_n_wires_takes_the_stored_fit(monkeypatch):
    scenario = disc_scenario(from_stars(nwire={"harmonics": 2}))
    wires = scenario, Pool(None, StopRequest()), L[:2], I[:2], "landau"
    expected = predicted(*wires)
    fit_differently(monkeypatch)
    assert expected.any()
    assert np.array_equal(predicted(*wires), expected)


@pytest.mark.slow
def test_every_population_and_sense_is_kept_and_none_is_fitted_again(tmp_path, monkeypatch):
    stars = {"L": L * np.resize([1, 1, -1], 300), "I": I, "population": np.arange(300) % 2}
    jobs = from_stars(disc__catalogue=stars), from_table(tmp_path, noise=0, senses=(1, -1))
    monkeypatch.setattr("hpcwire.physics.disc.models.tabulated.NEGLIGIBLE", 1e-3)
    fresh = [disc_scenario(job) for job in jobs]
    for scenario in fresh:
        store_fits(tmp_path, scenario.fits)
    assert [len(scenario.fits) for scenario in fresh] == [1 + 2 + 4, 2]

    monkeypatch.delattr(SplineFit, "to")
    monkeypatch.delattr("hpcwire.physics.disc.models.tabulated._leave_one_out")
    for job, scenario in zip(jobs, fresh, strict=True):
        again = disc_scenario(job, read_fits(tmp_path))
        assert again.fits == scenario.fits
        for one, other in zip(scenario.disc.populations, again.disc.populations, strict=True):
            assert np.array_equal(one.df(L, I), other.df(L, I))


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"black_hole__mass": 5e6},
        {"grid__l_max": 1.2e5},
        {"disc__catalogue": {"L": L, "I": 1.01 * I}},
    ],
)
def test_other_inputs_get_their_own_fit_and_the_first_is_kept(compute, tmp_path, change):
    compute(from_stars(), tmp_path, until="table")
    first = read_fits(tmp_path)
    compute(from_stars(**change), tmp_path, until="table", overwrite=True)
    assert read_fits(tmp_path) == first | disc_scenario(from_stars(**change)).fits != first


@pytest.mark.parametrize("data", ["stars", "table"])
def test_the_draws_scatter_about_the_stored_fit(tmp_path, data):
    job = from_stars() if data == "stars" else from_table(tmp_path)
    first = disc_scenario(job)
    ((key, fit),) = first.fits.items()
    if data == "stars":
        pieces = np.array(fit["pieces"])
        pieces[:, 0, -1] += np.log(2)
        doubled = fit | {"pieces": pieces.tolist()}
    else:
        doubled = fit | {"values": (fit["values"] + np.log(2)).tolist()}
    discs = first.disc, disc_scenario(job, {key: doubled}).disc
    wire = np.array([[8.3e4], [8.5e4]])
    one, other = (resampled(disc, 1).df(*wire) for disc in discs)
    own, stored = (disc.df(*wire) for disc in discs)
    assert one != own
    assert other / stored == pytest.approx(one / own, rel=1e-9)


def test_a_stored_fit_means_what_it_meant_in_format_version_1():
    pieces = np.zeros((64, 8, 4))
    pieces[:, 0, 3], pieces[:, 1, 3], pieces[:, 3, 2] = 0.5, -1, 64
    box = {"L_min": 1.0, "L_max": 4.0, "Jr_max": 2.0}
    axes = {"by_I": False, "K_min": 1.0, "K_max": 4.0, "Jr_scale": 0.1, "fades": False}
    df, K = LogSpline.from_record(box, pieces.tolist(), **axes), np.array([4 ** (32.5 / 64)])
    assert df(K, 1.6 * K) == pytest.approx(np.exp(0.5 - (6 - 1) + 0.5 * (3 * 0.5**2 - 1) / 2))
    (key,) = disc_scenario(from_stars(disc__catalogue={"L": L.round(), "I": I.round()})).fits
    assert key == "values 0c44dc601eea9e6e: all stars, for [4000000.0, 0.0, 0.0, 0.0]"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:-20], "is damaged .* Restore it"),
        (lambda text: "\0" * len(text), "is damaged"),
        (lambda text: "[]", "is damaged"),
        (lambda text: text.replace("2.5", "2.6"), "fails its checksum"),
        (lambda text: json.dumps({"format_version": 2}), "has format version 2.* Upgrade"),
    ],
)
def test_a_spoilt_file_is_named_and_left_as_it_is(compute, tmp_path, spoil, words):
    store_fits(tmp_path, {"some data": [2.5]})
    path = tmp_path / "fit.json"
    path.write_text(text := spoil(path.read_text()))
    with pytest.raises(InputError, match=rf"fit\.json .*{words}"):
        compute(from_stars(), tmp_path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], text)


def test_a_fit_that_another_run_stored_meanwhile_is_not_replaced(tmp_path):
    store_fits(tmp_path, {"some data": [1.0]})
    with pytest.raises(InputError, match="run the same command again"):
        store_fits(tmp_path, {"some data": [2.0]})
    assert read_fits(tmp_path) == {"some data": [1.0]}


def test_only_a_run_of_fitted_data_writes_a_fit(clean, tmp_path):
    job = job_file(tmp_path, from_table(tmp_path))
    assert main(["plan", str(job), "-o", str(tmp_path)]) == 0
    assert not (tmp_path / "fit.json").exists()
    assert not (clean / "fit.json").exists()


@pytest.mark.slow
def test_a_sweep_shares_only_what_no_differing_fit_enters(tmp_path, monkeypatch):
    def sweep(*stars):
        table = hpcwire.sweep(from_stars(), {"langevin.stars": stars}, tmp_path, until="landau")
        return [tmp_path / name for name in table["folder"]]

    sweep(10)
    fit_differently(monkeypatch)
    old, new, newer = sweep(10, 20, 30)
    assert read_fits(old) != read_fits(new) == read_fits(newer)
    assert (old / "table.h5").samefile(new / "table.h5")
    assert not (old / "landau.h5").samefile(new / "landau.h5")
    assert (new / "landau.h5").samefile(newer / "landau.h5")


def test_a_linked_file_never_lacks_its_fit(tmp_path, monkeypatch):
    def link_and_stop(*arguments, link=sweeping._link):
        link(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(sweeping, "_link", link_and_stop)
    with pytest.raises(KeyboardInterrupt):
        hpcwire.sweep(from_stars(), {"langevin.stars": [10, 20]}, tmp_path, until="table")
    first, second = (read_fits(path.parent) for path in tmp_path.glob("*/table.h5"))
    assert first == second != {}
