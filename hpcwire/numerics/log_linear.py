"""A penalised fit of exp(linear model) to counts, with the penalties' weights chosen by the data.

The weights maximise the Laplace approximation to the marginal likelihood, by the iteration of Wood
& Fasiolo (2017, Biometrics 73, 1071).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import cho_factor, cho_solve, cholesky

RIDGE = 1e-6  # a prior too wide to matter, which keeps every matrix invertible
WEIGHTS = (1e-4, 1e8)  # the range of a penalty's weight: from no effect to full effect
# With a prior of weight^this, a feature must stand out by some 2.5 sigma to be followed. With
# many penalties and no such prior, a fit often follows the noise somewhere.
PRIOR_POWER = 0.25
ROUNDS = 60  # the most updates of the weights; it bounds the time of a fit that never settles
SETTLED = 0.01  # the gain in log likelihood from another round, when it is no longer worth one


@dataclass(frozen=True)
class Design:
    """The model sum_j (across[j] @ coefficients[j])[x] along[j, x, y], on cells [x, y]."""

    across: list[Array]
    along: Array

    @cached_property
    def _columns(self) -> Array:
        return np.hstack(self.across)

    @property
    def _sizes(self) -> list[int]:
        return [basis.shape[1] for basis in self.across]

    @cached_property
    def _terms(self) -> Array:
        """Which term each coefficient belongs to."""
        return np.repeat(np.arange(len(self.across)), self._sizes)

    def merged(self) -> "Design":
        """The same model as one term, which is faster. There must be one cell along y."""
        return Design([self._columns * self.along[self._terms, :, 0].T], self.along[:1] ** 0)

    def __call__(self, coefficients: Array) -> Array:
        factors = [basis @ coefficients[self._terms == j] for j, basis in enumerate(self.across)]
        return np.einsum("jx,jxy->xy", factors, self.along)

    def gradient(self, residuals: Array) -> Array:
        """X^T residuals, as [coefficient], where X is the design matrix from those to cells."""
        sums = np.einsum("jxy,xy->xj", self.along, residuals)
        return (self._columns * sums.repeat(self._sizes, axis=1)).sum(axis=0)

    def information(self, weights: Array) -> Array:
        """X^T diag(weights) X, as [coefficient, coefficient], for weights[x, y]."""
        along = self.along.transpose(1, 0, 2)
        sums = (along * weights[:, None]) @ along.transpose(0, 2, 1)
        scaled = (self._columns * term.repeat(self._sizes, axis=1) for term in sums.swapaxes(0, 1))
        return np.vstack([basis.T @ each for basis, each in zip(self.across, scaled, strict=True)])


@dataclass(frozen=True)
class Fit:
    """A quasi-Poisson model of data[x, y], with a quadratic penalty on its coefficients.

    The data's mean is exposure * exp(design(coefficients)), and their variance is `noise`
    times that.
    """

    design: Design
    exposure: Array
    coefficients: Array
    noise: float
    penalty: Array
    shift: Array | float = 0.0  # penalty @ (the coefficients on which the prior is centred)

    @cached_property
    def mean(self) -> Array:
        """The data that the model expects, as [x, y]."""
        return self.exposure * np.exp(np.minimum(self.design(self.coefficients), 300))

    @property
    def degrees_of_freedom(self) -> float:
        """The effective number of coefficients."""
        return len(self.penalty) - float(np.vdot(self._covariance, self.penalty))

    def to(self, data: Array) -> Self:
        """Fitted to these data, by Newton's method, with the penalty as it is."""
        fit = self
        for _ in range(200):
            slope = self.design.gradient(data - fit.mean) / self.noise
            slope = slope - self.penalty @ fit.coefficients + self.shift
            step = cho_solve(fit._factored_hessian(), slope)
            if step @ slope < 1e-4:
                return replace(fit, coefficients=fit.coefficients + step)
            cost = fit._cost(data)
            trials = (replace(fit, coefficients=fit.coefficients + step / 2**n) for n in range(40))
            if (better := next((t for t in trials if t._cost(data) < cost), None)) is None:
                break
            fit = better
        return fit

    def recentred(self, random: np.random.Generator) -> Self:
        """With the penalty centred on a draw from the prior that it stands for.

        Fitted to resampled data, this is a draw from the posterior, whose spread includes the bias
        of the smoothing. Resampling alone leaves that out.
        """
        root = cholesky(_padded(self.penalty), lower=True)
        return replace(self, shift=root @ random.normal(size=len(root)))

    def tuned(self, data: Array, penalties: Array, *, noise_known: bool) -> Self:
        """Fitted with the best weighted sum of penalties[penalty, coefficient, coefficient].

        If `noise` is not known it is estimated too, and the present one is its lower bound.
        """
        fit, weights = self, np.full(len(penalties), 100.0)
        if not noise_known:
            fit = replace(fit, noise=max(self.noise, 0.01 * data.max()))
        for _ in range(ROUNDS):
            penalty = np.tensordot(weights, penalties, 1) + RIDGE * np.eye(penalties.shape[1])
            fit = replace(fit, penalty=penalty).to(data)
            allowed = np.tensordot(penalties, np.linalg.inv(penalty) - fit._covariance, 2)
            allowed += 2 * PRIOR_POWER / weights
            used = penalties @ fit.coefficients @ fit.coefficients
            ratios = np.maximum(allowed, 1e-30) / np.maximum(used, 1e-30)
            changed = np.clip(weights * np.clip(ratios, 0.1, 10), *WEIGHTS)
            gain = 0.5 * np.abs(weights * (allowed - used) * np.log(changed / weights)).sum()
            if not noise_known:
                noise = max(fit._scatter(data), 0.1 * fit.noise, self.noise)
                gain += abs(np.log(noise / fit.noise))
                fit = replace(fit, noise=noise)
            if gain < SETTLED:
                break
            weights = changed
        return fit

    def _scatter(self, data: Array) -> float:
        cells, squares = np.count_nonzero(data), ((data - self.mean) ** 2).sum()
        return squares / self.mean.sum() * cells / max(cells - self.degrees_of_freedom, 1)

    def _cost(self, data: Array) -> float:
        misfit = self.mean.sum() - np.vdot(data, self.design(self.coefficients))
        roughness = 0.5 * self.coefficients @ self.penalty @ self.coefficients
        return misfit / self.noise + roughness - np.sum(self.shift * self.coefficients)

    def _factored_hessian(self) -> tuple[Array, bool]:
        information = self.design.information(self.mean / self.noise)
        return cho_factor(_padded(information + self.penalty))

    @cached_property
    def _covariance(self) -> Array:
        return cho_solve(self._factored_hessian(), np.eye(len(self.penalty)))


def _padded(matrix: Array) -> Array:
    """So that round-off leaves it positive definite."""
    return matrix + 1e-13 * np.diag(np.diag(matrix))
