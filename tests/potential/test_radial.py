import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from support import direct_harmonics

from hpcwire import pair_harmonics
from hpcwire.numerics.workspace import Workspace
from hpcwire.potential.mesh import Mesh, windows
from hpcwire.potential.passing import are_passing
from hpcwire.potential.radial import FEWEST_PASSING, radial_harmonics
from hpcwire.potential.tiles import radial_tile, tiling_order
from hpcwire.potential.wires import Wires

eccentricities = st.sampled_from([0, 1e-9, 1e-3, 0.999, 1]) | st.floats(0, 1)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
@pytest.mark.parametrize(("pair", "expected"), reference.PAIRS)
def test_meets_the_reference(pair, expected, tolerance):
    u = pair_harmonics(*pair, tolerance=tolerance)
    assert np.abs(u[reference.HARMONICS] - expected).max() < tolerance * abs(expected[0])


@settings(max_examples=30)
@given(st.floats(0.1, 15), eccentricities, st.floats(0.1, 15), eccentricities)
def test_matches_the_definition(a1, e1, a2, e2):
    expected = direct_harmonics(a1, e1, a2, e2, 1.0, 16)
    for tolerance in 1e-3, 1e-5:
        u = pair_harmonics(a1, e1, a2, e2, softening=1, harmonics=16, tolerance=tolerance)
        assert np.abs(u - expected).max() < tolerance * abs(expected[0])


@pytest.mark.parametrize("softening", [1, 10, 300])
@pytest.mark.parametrize("reaches", [(0, 0), (1, 1), (10, 10), (100, 100), (0, 60), (299, 299)])
def test_tolerance_holds_for_wires_that_turn_at_the_same_radius(reaches, softening):
    turning = 300 + np.random.default_rng(1).uniform(0, min(20 * softening, 300), 12)
    sizes = [turning + reach * np.resize([1, -(reach < 140)], 12) for reach in reaches]
    first, second = (Wires(a, reach / a) for a, reach in zip(sizes, reaches, strict=True))
    options = {"softening": softening, "harmonics": 64}
    exact = radial_harmonics(first, second, tolerance=1e-12, **options)
    for tolerance in 1e-2, 1e-4, 5e-6, 1e-6, 1e-8, 1e-10:
        u = radial_harmonics(first, second, tolerance=tolerance, **options)
        assert np.abs((u - exact) / exact[0]).max() < tolerance


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "columns"), [(1, 200), (64, 17), (65, 65), (150, 130), (200, 1)])
def test_a_pair_does_not_depend_on_the_strips_that_it_falls_in(rows, columns):
    rng = np.random.default_rng(rows)
    first, second = (
        Wires(rng.uniform(50, 400, size), rng.uniform(0, 0.7, size)) for size in (rows, columns)
    )
    options = {"softening": 1, "harmonics": 3, "tolerance": 1e-9}
    u = radial_harmonics(first, second, **options)
    for index in range(max(rows, columns)):
        i, j = index % rows, index % columns
        alone = pair_harmonics(first.a[i], first.e[i], second.a[j], second.e[j], **options)
        assert np.abs(u[:, i, j] - alone).max() < 2e-9 * abs(alone[0])


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_wires_that_pass_through_a_window_keep_the_tolerance(tolerance):
    """Many wires take the shorter products, which one alone does not. Their partners are narrow."""
    rng = np.random.default_rng(3)
    first = Wires(rng.uniform(700, 1200, 200), rng.uniform(0.2, 0.7, 200))
    second = Wires(rng.uniform(600, 1400, 8), np.geomspace(0.02, 0.5, 8))
    mesh, options = Mesh.choose(first, second, tolerance), {"softening": 1, "harmonics": 64}
    counts = [
        are_passing(first, w.panels(w.groups.start, w.groups.stop), 64, tolerance).sum()
        for w in windows(first, second, mesh)
    ]
    assert max(counts) > FEWEST_PASSING
    exact = radial_harmonics(first[::5], second, tolerance=1e-7, **options)
    u = radial_harmonics(first, second, tolerance=tolerance, **options)[:, ::5]
    assert np.abs((u - exact) / exact[0]).max() < tolerance


def test_a_diagonal_tile_is_symmetric_and_equals_the_general_one():
    rng = np.random.default_rng(2)
    wires = Wires(rng.uniform(100, 500, 300), rng.uniform(-0.1, 0.6, 300).clip(0))
    options = {"softening": 4, "harmonics": 6, "tolerance": 1e-9, "workspace": Workspace()}
    general = radial_tile(wires, wires[:], **options)
    for diagonal, expected in zip(radial_tile(wires, wires, **options), general, strict=True):
        assert np.array_equal(diagonal, diagonal.T)
        assert np.abs(diagonal - expected).max() < 1e-8 * np.abs(expected).max()
    assert sorted(tiling_order(wires, 40)) == list(range(300))
