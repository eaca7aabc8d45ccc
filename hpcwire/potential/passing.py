"""Wires that pass through a window of radii far from their turning points.

The radial method's nodes resolve the softening, but such a wire's W_k is smooth across the whole
window. So its values at a few Chebyshev nodes stand for it, and its matrix products are shorter.
"""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.quadrature import gauss_rule
from hpcwire.potential.weights import Panels, point_values
from hpcwire.potential.wires import Wires

NODES = 48  # with more, more wires are smooth enough, but each gains less
LAST_TERMS = 4  # of the Chebyshev series, which show its error
CLEARANCE = 2  # panels from a turning point, within which W_k is not a point value


def are_passing(wires: Wires, panels: Panels, harmonics: int, tolerance: float) -> Array:
    """A mask of the wires whose W_k the nodes give to `tolerance`, up to k = `harmonics`."""
    low, high = panels.width * (panels.start - CLEARANCE), panels.width * (panels.stop + CLEARANCE)
    passing = (wires.pericentre < low) & (wires.apocentre > high)
    a, e, R = wires.a[passing, None], wires.e[passing, None], _radii(panels)
    time = R / np.sqrt((a * e) ** 2 - (R - a) ** 2)
    f = np.arccos(np.clip((a * (1 - e**2) - R) / (e * R), -1, 1))
    last_terms = np.array([time, time * np.cos(harmonics * f)]) @ _to_series()[:, -LAST_TERMS:]
    passing[passing] = np.abs(last_terms).max(axis=(0, 2)) < tolerance * time.mean(axis=1)
    return passing


def fill_passing_weights(wires: Wires, panels: Panels, out: Array) -> None:
    """Set out[k, wire, node] to cos(k f) times the share of the time spent in one panel's width."""
    lengths = np.full((len(wires), NODES), panels.width)
    point_values(wires.a, wires.e, _radii(panels), lengths, out.reshape(len(out), lengths.size))


def to_panels(panels: Panels, dtype: type) -> Array:
    """[node, node of the panels]: from those values to W_k."""
    return _to_panels(panels.stop - panels.start, panels.order, dtype)


@cache
def _to_panels(count: int, order: int, dtype: type) -> Array:
    nodes, weights = gauss_rule(order)
    x = (2 * np.arange(count)[:, None] + 1 + nodes).ravel() / count - 1
    return (_to_series() @ chebvander(x, NODES - 1).T * np.tile(0.5 * weights, count)).astype(dtype)


def _radii(panels: Panels) -> Array:
    return panels.width * (panels.start + 0.5 * (panels.stop - panels.start) * (1 + _nodes()))


@cache
def _nodes() -> Array:
    return chebpts1(NODES)


@cache
def _to_series() -> Array:
    """[node, term]: from values to Chebyshev coefficients."""
    return chebvander(_nodes(), NODES - 1) * np.r_[1, np.full(NODES - 1, 2)] / NODES
