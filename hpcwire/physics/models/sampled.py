"""A disc model from a list of stars."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.models.discs import Domain
from hpcwire.physics.models.log_spline import INTERVALS, Frame, LogSpline, SplineFit

# Stars are counted in cells so small that the fit cannot tell. Its cost is then the same for any
# number of them, and their order does not matter.
CELLS = (4 * INTERVALS[0], 64)
FENCE = 3.0  # in units of the span of the central nine tenths
LEFT_OUT = 1e-3  # of the stars, by the default domain


def strays(L: Array, I: Array) -> Array:
    """Which stars lie so far from the rest that no one grid could serve both."""
    x, Jr = np.log(L), I - L
    low, high = np.quantile(x, [0.05, 0.95])
    reach = 0.5 * FENCE * (high - low)
    return (x < low - reach) | (x > high + reach) | (Jr > FENCE**2 * np.quantile(Jr, 0.95))


def frame_round(L: Array, I: Array) -> Frame:
    """Each side lies one typical gap beyond the last star, where a sharp edge is expected."""

    def beyond(values: Array) -> float:
        last = np.sort(np.partition(values, -5)[-5:])
        return float(last[-1] + (last[-1] - last[0]) / 4)

    x, Jr = np.log(L), I - L
    if np.ptp(x) < 1e-6 or np.quantile(Jr / L, 0.9) < 1e-8:
        raise ValueError("the stars must span a range of both a and e")
    box = Domain(np.exp(-beyond(-x)), np.exp(beyond(x)), beyond(Jr))
    return Frame(box, float(np.median(Jr / L) / np.log(2) or np.mean(Jr / L)))


def domain_round(L: Array, I: Array) -> Domain:
    """All but the outermost few of many stars, which would stretch the grid to no purpose."""
    if len(L) * LEFT_OUT < 4:
        return frame_round(L, I).box
    low, high = np.quantile(L, [LEFT_OUT / 4, 1 - LEFT_OUT / 4])
    return Domain(float(low), float(high), float(np.quantile(I - L, 1 - LEFT_OUT / 2)))


@dataclass(frozen=True)
class Census:
    """The sums of the stars' mass, and of its square, in cells of ln L and of a stretched I - L."""

    frame: Frame
    mass: Array
    squares: Array

    @classmethod
    def of(cls, frame: Frame, L: Array, I: Array, mass: Array) -> Self:
        y = np.log1p((I - L) / (frame.warmth * L)) / _reach(frame, L)
        cells = np.ravel_multi_index(
            ((CELLS[0] * frame.x(L)).astype(int), (CELLS[1] * y).astype(int)), CELLS, mode="clip"
        )
        sums = (np.bincount(cells, m, CELLS[0] * CELLS[1]).reshape(CELLS) for m in (mass, mass**2))
        return cls(frame, *sums)

    @property
    def grain(self) -> float:
        """<m^2> / <m>: the one star mass that gives the same noise, and so the same diffusion."""
        return float(self.squares.sum() / self.mass.sum())

    def cells(self) -> tuple[Array, Array, Array]:
        """L and I at the cells' centres, and (2 pi)^2 times their areas."""
        box = self.frame.box
        x, y = np.meshgrid(*((np.arange(n) + 0.5) / n for n in CELLS), indexing="ij")
        span = np.log(box.L_max / box.L_min)
        L = box.L_min * np.exp(span * x)
        reach, scale = _reach(self.frame, L), self.frame.warmth * L
        areas = span * L * scale * reach * np.exp(reach * y) / x.size
        return L, L + scale * np.expm1(reach * y), 4 * np.pi**2 * areas

    def redrawn(self, random: np.random.Generator) -> Array:
        """The masses in a Bayesian bootstrap, which gives each star a random exponential weight."""
        grains = np.divide(self.squares, self.mass, out=np.ones(CELLS), where=self.mass > 0)
        return random.gamma(self.mass / grains, grains)


def _reach(frame: Frame, L: Array) -> Array:
    return np.log1p(frame.box.Jr_max / (frame.warmth * L))


@dataclass(frozen=True)
class SampledDisc:
    """The most likely smooth DF behind these stars."""

    census: Census
    extent: Domain

    def __call__(self, L: Array, I: Array) -> Array:
        return self._df(L, I)

    def domain(self, radial_extent: float, action_extent: float) -> Domain:
        """The stars decide it; the extents do not apply."""
        return self.extent

    def resampled(self, random: np.random.Generator) -> LogSpline:
        """The fit to another draw of the stars."""
        mass = self.census.redrawn(random)
        return self._fit.df(mass / mass.sum())

    @cached_property
    def _fit(self) -> SplineFit:
        census, total = self.census, self.census.mass.sum()
        return SplineFit.to(
            census.mass / total, census.frame, *census.cells(), census.grain / total
        )

    @cached_property
    def _df(self) -> LogSpline:
        return self._fit.df()
