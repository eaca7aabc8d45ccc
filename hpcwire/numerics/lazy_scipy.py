"""The parts of scipy that hpcwire uses, each imported when it is first called.

Together they are 450 modules, a third of all that a rank would load, and most commands need few.
So take them from here, and do not call them at a module's top level.
"""

from functools import cached_property
from importlib import import_module
from typing import Any

HOMES = {
    "scipy": "linalg sparse spatial",
    "scipy.integrate": "cumulative_trapezoid solve_ivp",
    "scipy.interpolate": "BSpline CubicSpline PPoly PchipInterpolator RBFInterpolator "
    "RectBivariateSpline RegularGridInterpolator make_interp_spline",
    "scipy.linalg": "block_diag cho_factor cho_solve cholesky eigh eigh_tridiagonal "
    "eigvalsh_tridiagonal toeplitz",
    "scipy.linalg.lapack": "cgesv dptsv dtbtrs",
    "scipy.ndimage": "gaussian_filter gaussian_filter1d maximum_filter1d",
    "scipy.optimize": "brentq minimize",
    "scipy.signal": "savgol_filter",
    "scipy.sparse.linalg": "SuperLU splu spsolve",
    "scipy.spatial": "Delaunay",
    "scipy.spatial.distance": "cdist",
    "scipy.special": "beta betainc ellipe ellipkm1 erfc expit exprel gammainc gammaincinv gammaln "
    "hyp2f1 j1 jn_zeros log_ndtr logsumexp ndtr ndtri pdtrc softmax stdtrit xlogy zeta",
}


class _StandIn:
    """For a function, class or module. It serves calls, attributes and annotations."""

    def __init__(self, home: str, name: str) -> None:
        self._home, self._name = home, name

    @cached_property
    def _original(self) -> Any:
        return getattr(import_module(self._home), self._name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._original(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # typing and dataclasses look for such names in an annotation
            raise AttributeError(name)
        return getattr(self._original, name)


def __getattr__(name: str) -> Any:
    for home, names in HOMES.items():
        if name in names.split():
            return _StandIn(home, name)
    raise AttributeError(f"{name} is not listed in {__name__}.HOMES")
