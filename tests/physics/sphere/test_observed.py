"""An observed star's memory and likelihood, against Legendre's series and Langevin stars."""

from dataclasses import replace

import numpy as np
import pytest
from cusps import HOLE, NUCLEUS
from scipy.optimize import brentq, minimize_scalar
from scipy.special import eval_legendre

from hpcwire.numerics.streams import stream_keys, uniforms
from hpcwire.physics.nucleus.loss_cone import loss_cone_j
from hpcwire.physics.nucleus.precession import ExternalPrecession
from hpcwire.physics.nucleus.two_body import two_body
from hpcwire.physics.sphere.mesh import j_mesh
from hpcwire.physics.sphere.observed import ObservedStar, star_nodes
from hpcwire.physics.sphere.resonant import ResonantSum
from hpcwire.physics.sphere.stars import CuspTestStars
from hpcwire.physics.sphere.table import DiffusionTable, ResonantNodes

D0 = 1e-4  # per kyr; far above the two-body diffusion


def table_with(diffusion, a):
    j = np.minimum(j_mesh(loss_cone_j(HOLE, np.array([a])), 64)[0], 0.9999)
    floor = two_body(HOLE, NUCLEUS.families, np.array(a), j).D_fixed_a
    nodes = ResonantNodes(j, diffusion(j) - floor, 0 * j, 0 * j, floor)
    return DiffusionTable(NUCLEUS, np.array([a]), (nodes,))


# So far out that the cone is full, and takes hardly a star.
SMOOTH = ObservedStar(table_with(lambda j: D0 * (1 - j**2), 2000.0), 2000.0, 0.6)


def barrier(scale=1.0):
    return table_with(lambda j: scale * D0 * (1 - j**2) * (0.55 + 0.45 * np.tanh(9 * j - 2)), 1.0)


def legendre_df(j, start_j, time):
    k = np.arange(80)[:, None]
    decay = (2 * k + 1) * np.exp(-4 * D0 * k * (k + 1) * time)
    return (decay * eval_legendre(k, 2 * start_j**2 - 1) * eval_legendre(k, 2 * j**2 - 1)).sum(0)


def langevin_j(table, start_j, time, count):
    stars, keys = CuspTestStars(table, start_j), stream_keys(range(count), 3)
    j, _ = stars.langevin().advance(stars.sample(uniforms(keys)), keys, 1, time)
    return j[~np.isnan(j)]


@pytest.mark.parametrize("age", [60, 400, 3000])
def test_the_likelihood_is_legendres_series_far_into_its_tail(age):
    found, error = SMOOTH.with_error(lambda star: star.log_likelihood(0.2, age))
    expected = np.log(legendre_df(0.8, 0.2, age)[0])
    assert abs(found - expected) < min(error, 0.01 * abs(expected)) + 1e-4
    assert (expected < -20) == (age == 60)


def test_an_error_in_e_is_averaged_over():
    e = np.linspace(0, 1, 2001)
    weights = e * np.exp(-0.5 * ((e - 0.6) / 0.1) ** 2)
    expected = np.log(weights @ legendre_df(np.sqrt(1 - e**2), 0.2, 200) / weights.sum())
    assert replace(SMOOTH, e_error=0.1).log_likelihood(0.2, 200) == pytest.approx(
        expected, abs=3e-3
    )


@pytest.mark.parametrize("e", [0, 0.6, 0.99])
def test_the_memory_time_is_that_of_legendres_series(e):
    j = np.sqrt((np.arange(2000) + 0.5) / 2000)

    def excess(time):
        return 0.5 * np.abs(legendre_df(j, np.sqrt(1 - e**2), time) - 1).mean() - np.exp(-1)

    expected = brentq(excess, 10, 1e4)
    assert replace(SMOOTH, e=e).memory_time() == pytest.approx(expected, rel=2e-3)


def test_langevin_stars_that_survive_have_the_distribution_of_the_likelihood():
    j = langevin_j(barrier(), 0.15, 600, 4000)
    nodes, df = ObservedStar(barrier(), 1.0, 0.5).df(0.15, 600)
    within = np.r_[0, np.cumsum(np.diff(nodes**2) * 0.5 * (df[1:] + df[:-1]))]
    gaps = np.interp(np.sort(j), nodes, within) - (np.arange(len(j)) + 0.5) / len(j)
    assert len(j) < 3700
    assert np.abs(gaps).max() < 1.95 / np.sqrt(len(j))  # Kolmogorov's, at a chance of 1e-3


def test_the_likelihood_of_langevin_stars_peaks_at_their_own_diffusion():
    j, logs = langevin_j(barrier(), 0.15, 600, 4000), np.array([-0.1, 0, 0.1])
    found = (ObservedStar(barrier(np.exp(x)), 1.0, 0.5).df(0.15, 600) for x in logs)
    curvature, slope, _ = np.polyfit(logs, [np.log(np.interp(j, *f)).sum() for f in found], 2)
    assert abs(slope / (2 * curvature)) < 3 / np.sqrt(-2 * curvature) < 0.08


def test_an_age_of_many_lifetimes_leaves_the_slowest_mode():
    star = ObservedStar(barrier(), 1.0, 0.5)
    assert star.log_likelihood(0.15, 1e9) == pytest.approx(star.log_likelihood(0.9, 1e5), abs=1e-6)


def test_a_star_in_the_dip_where_precession_vanishes_is_within_its_errors():
    """The nodes of a capture rate step over this dip, and miss the memory time by 2 %."""
    a, total = 9.0, ResonantSum(NUCLEUS, 4, 2e-3)
    dip = brentq(lambda j: ExternalPrecession(NUCLEUS).spherical(np.array(a), np.array(j)), 0.1, 1)
    rows = star_nodes(total, a, 33), ResonantNodes.at(total, a, 129)
    star, best = (ObservedStar(DiffusionTable(NUCLEUS, np.array([a]), (r,)), a, 0.89) for r in rows)
    assert np.abs(rows[0].j - dip).min() < 1e-4
    time, error = star.with_error(ObservedStar.memory_time)
    assert abs(time - best.memory_time()) < min(error, 0.007 * time)
    found, error = star.with_error(lambda each: each.log_likelihood(0.25, 7e3))
    assert abs(found - best.log_likelihood(0.25, 7e3)) < error < 0.1


@pytest.mark.parametrize("count", [5, 6, 17])
@pytest.mark.parametrize("a", [0.1, 9.0, 2000.0])
def test_a_star_has_the_nodes_asked_for(a, count):
    j = star_nodes(ResonantSum(NUCLEUS, 2, 0.1), a, count).j
    assert len(j) == count
    assert (np.diff(j) > 0).all()
    assert j[0] == pytest.approx(loss_cone_j(HOLE, a))


def test_the_errors_of_diffusion_on_the_two_sides_of_a_star_do_not_cancel():
    """At the age when the likelihood peaks, a factor on all of D leaves it as it is."""
    age = minimize_scalar(lambda t: -legendre_df(0.4, 0.2, t)[0], bounds=(10, 1000)).x
    (row,) = SMOOTH.table.rows
    star = replace(SMOOTH, e=np.sqrt(1 - 0.4**2))
    uncertain, wrong = (
        replace(star, table=replace(star.table, rows=(row._replace(**change),)))
        for change in (
            {"error": 0.02 * row.resonant},
            {"resonant": row.resonant * np.where((row.j > 0.2) & (row.j < 0.4), 1.01, 0.99)},
        )
    )
    found, error = uncertain.with_error(lambda each: each.log_likelihood(0.2, age))
    assert 0.2 * error < abs(wrong.log_likelihood(0.2, age) - found) < error
