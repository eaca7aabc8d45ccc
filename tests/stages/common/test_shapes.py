import numpy as np
import pytest
from support import GM, tiny

import hpcwire
from hpcwire.physics.kinetic.grid import Grid
from hpcwire.physics.models.discs import GaussianRing

RING = GaussianRing(GM, 400, 60, 0.2)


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
