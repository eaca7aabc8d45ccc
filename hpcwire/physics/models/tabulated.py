"""A disc model from samples of F at any points."""

import numpy as np
from scipy.interpolate import RBFInterpolator, RectBivariateSpline
from scipy.spatial import Delaunay, QhullError

from hpcwire.numerics.compiled import Array
from hpcwire.physics.models.discs import Domain

MESH = (161, 81)
MOST_CENTRES = 1500  # a fit costs their cube


class TabulatedDisc:
    """A smooth fit through the samples, and zero outside their convex hull in (L, Jr).

    The flux is a small difference of terms in dF/dL, so the fit must have a good derivative. It is
    a polyharmonic spline in ln F (in sqrt F if any sample is zero), copied onto a regular mesh for
    speed. `misfit` is its largest error at the samples, over the peak of F.
    """

    def __init__(self, L: Array, I: Array, F: Array) -> None:
        self._domain = Domain(float(L.min()), float(L.max()), float((I - L).max()))
        if self._domain.L_min == self._domain.L_max or self._domain.Jr_max == 0:
            raise ValueError("the rows must span a range of both L and I - L")
        self._logarithmic = bool(F.min() > 0)
        values = np.log(F) if self._logarithmic else np.sqrt(F)
        points = np.column_stack(self._scaled(L, I))
        x, y = (np.linspace(0, 1, size) for size in MESH)
        mesh = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        try:
            self._covered = _coverage(L / L.max(), points[:, 1], mesh, self._domain).reshape(MESH)
            fitted = _fit(points, values)(mesh).reshape(MESH)
        except (QhullError, np.linalg.LinAlgError):
            raise ValueError("the rows must spread over at least 3 values each way") from None
        # Far outside the samples the fit is meaningless, and must merely stay finite.
        self._spline = RectBivariateSpline(x, y, np.minimum(fitted, values.max() + np.ptp(values)))
        self.misfit = float(np.abs(self(L, I) - F).max() / F.max())

    def __call__(self, L: Array, I: Array) -> Array:
        x, y = (np.clip(value, 0, 1) for value in self._scaled(L, I))
        box, slack = self._domain, 1 + 1e-3
        inside = (L * slack >= box.L_min) & (box.L_max * slack >= L) & (box.Jr_max * slack >= I - L)
        inside &= self._covered[
            np.rint(x * (MESH[0] - 1)).astype(int), np.rint(y * (MESH[1] - 1)).astype(int)
        ]
        value = self._spline(x, y, grid=False)
        return np.where(inside, np.exp(value) if self._logarithmic else value**2, 0.0)

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        """The box round the samples; the extents do not apply."""
        return self._domain

    def _scaled(self, L: Array, I: Array) -> tuple[Array, Array]:
        box = self._domain
        return np.log(L / box.L_min) / np.log(box.L_max / box.L_min), (I - L) / box.Jr_max


def _fit(points: Array, values: Array) -> RBFInterpolator:
    """Of a large table, fit the points that lie farthest apart."""
    chosen, distance = [0], np.full(len(points), np.inf)
    while len(chosen) < MOST_CENTRES:
        distance = np.minimum(distance, np.hypot(*(points - points[chosen[-1]]).T))
        if distance.max() < 2e-3:  # closer points would turn their rounding into slopes
            break
        chosen.append(int(distance.argmax()))
    return RBFInterpolator(points[chosen], values[chosen], kernel="quintic", degree=2)


def _coverage(L: Array, y: Array, mesh: Array, box: Domain) -> Array:
    """Which mesh points lie within a cell of the hull, once it is extended to circular wires."""
    low = y < 0.15
    hull = Delaunay(np.column_stack([np.r_[L, L[low]], np.r_[y, 0 * y[low]]]))
    ratio, covered = box.L_min / box.L_max, np.zeros(len(mesh), bool)
    for shift in np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / np.subtract(MESH, 1):
        x, shifted_y = (mesh + shift).T
        covered |= hull.find_simplex(np.column_stack([ratio ** (1 - x), shifted_y])) >= 0
    return covered
