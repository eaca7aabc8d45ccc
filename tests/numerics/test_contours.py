"""Level lines, against contourpy's."""

import numpy as np
import pytest
from contourpy import contour_generator

from hpcwire.numerics.contours import Contours


def outline(pieces):
    """Each piece's vertices, whichever way round it goes and wherever a loop begins."""
    return sorted(
        (len(piece), sorted(set(map(tuple, piece.round(9).tolist())))) for piece in pieces
    )


@pytest.mark.parametrize("shape", [(2, 2), (2, 9), (7, 3), (40, 30)])
@pytest.mark.parametrize("level", [-1.0, 0.1, 9.0])
def test_noise_has_the_same_open_lines_loops_and_saddles(shape, level):
    values = np.random.default_rng(1).standard_normal(shape)
    expected = contour_generator(z=values.T, line_type="Separate").lines(level)
    assert outline(Contours.of(values).at(level)) == outline(expected)


def test_a_ring_shaped_ridge_has_a_loop_on_either_side():
    radius = np.hypot(*np.mgrid[-50:51, -60:61])
    loops = Contours.of(-((radius - 30) ** 2)).at(-101.0)
    lengths = sorted(np.hypot(*np.diff(loop, axis=0).T).sum() for loop in loops)
    assert lengths == pytest.approx(2 * np.pi * (30 + np.sqrt(101) * np.array([-1, 1])), rel=1e-3)
