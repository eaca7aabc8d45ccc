from support import TWO_POPULATIONS, tiny

import hpcwire


def test_mass_at_an_artificial_edge_is_warned_of(compute, clean, tmp_path):
    assert not any("edge" in warning for warning in hpcwire.load(clean).summary["warnings"])
    results = compute(tiny(disc__populations=TWO_POPULATIONS, evolve__tau=2000), tmp_path)
    assert any("grid.action_extent" in warning for warning in results.summary["warnings"])
