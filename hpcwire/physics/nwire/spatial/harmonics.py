"""Real spherical harmonics, scaled so that the sum over m of Y_lm(n) Y_lm(n') is P_l(n . n').

Y_lm is a polynomial Q_lm in z times the real or the imaginary part of (x + i y)^m, for a unit
vector, so the poles are no special case. Q_lm is the m-th derivative of P_l over (l_max + 1)^m,
which keeps it within a float's range.
"""

from math import lgamma, log
from typing import NamedTuple, Self

import numpy as np

from hpcwire.numerics.compiled import Array, compiled


class Harmonics(NamedTuple):
    """The arrays but `diagonal` have an entry for each m and then each l >= m."""

    l_max: int
    width: int  # the columns: a cosine and a sine for each l that is kept, and each m <= l
    diagonal: Array  # Q_mm
    first: Array  # Q_l = first z Q_(l-1) - second Q_(l-2)
    second: Array
    norms: Array  # Y over Q (x + i y)^m
    columns: Array  # of the cosine, and the sine's follows it; -1 if that l is not kept

    @classmethod
    def of(cls, degrees: range) -> Self:
        """Those with these l."""
        l_max, sizes = degrees[-1], 2 * (np.array(degrees) + 1)
        m, l = np.triu_indices(l_max + 1)
        starts = np.full(l_max + 1, -1)
        starts[degrees] = sizes.cumsum() - sizes
        log_factorial = np.array([lgamma(n + 1) for n in range(2 * l_max + 1)])
        log_norms = 0.5 * (log_factorial[l - m] - log_factorial[l + m]) + m * log(l_max + 1)
        diagonal = np.cumprod(np.append(1, np.arange(1, 2 * l_max, 2) / (l_max + 1)))
        first, second = np.array([2 * l - 1, l + m - 1]) / np.maximum(l - m, 1)
        norms = np.exp(log_norms) * np.sqrt(1 + (m > 0))
        columns = np.where(starts[l] < 0, -1, starts[l] + 2 * m)
        return cls(l_max, int(sizes.sum()), diagonal, first, second, norms, columns)

    def degree(self, l: int) -> slice:
        """The columns that have this l."""
        return slice(self.columns[l], self.columns[l] + 2 * (l + 1))

    def at(self, vectors: Array) -> Array:
        """Y[column, n] in the directions of vectors[3, n]."""
        values = np.empty((self.width, vectors.shape[1]))
        evaluate(self, np.ascontiguousarray(vectors, float), 0, values)
        return values


@compiled
def evaluate(harmonics: Harmonics, vectors: Array, start: int, values: Array) -> None:
    """Set values[column, n] to Y in the direction of vectors[:3, start + n]."""
    count, entry = values.shape[1], 0
    x, y, z = np.empty(count), np.empty(count), np.empty(count)
    cos, sin, now, before = np.ones(count), np.zeros(count), np.empty(count), np.empty(count)
    for n in range(count):
        x[n], y[n], z[n] = vectors[0, start + n], vectors[1, start + n], vectors[2, start + n]
    for n in range(count):
        inverse = 1 / np.sqrt(x[n] * x[n] + y[n] * y[n] + z[n] * z[n])
        x[n], y[n], z[n] = x[n] * inverse, y[n] * inverse, z[n] * inverse
    for m in range(harmonics.l_max + 1):
        for n in range(count):
            now[n], before[n] = harmonics.diagonal[m], 0.0
        for l in range(m, harmonics.l_max + 1):
            first, second = harmonics.first[entry], harmonics.second[entry]
            for n in range(count if l > m else 0):
                now[n], before[n] = first * z[n] * now[n] - second * before[n], now[n]
            column = harmonics.columns[entry]
            if column >= 0:
                real, imaginary, factor = values[column], values[column + 1], harmonics.norms[entry]
                for n in range(count):
                    real[n], imaginary[n] = factor * now[n] * cos[n], factor * now[n] * sin[n]
            entry += 1
        for n in range(count):
            cos[n], sin[n] = cos[n] * x[n] - sin[n] * y[n], cos[n] * y[n] + sin[n] * x[n]


@compiled
def torques(harmonics: Harmonics, terms: Array, values: Array, start: int, out: Array) -> None:
    """Set out[:3, start + n] to -n x grad U, where U is the sum of terms times values of Y.

    Both are [column, n]. The operator n x grad keeps l and steps m, as angular momentum's does.
    """
    count = values.shape[1]
    x, y, z = np.zeros(count), np.zeros(count), np.zeros(count)
    for l in range(1, harmonics.l_max + 1):
        for m in range(l if harmonics.columns[l] >= 0 else 0):
            at = harmonics.columns[l] + 2 * m
            ladder = np.sqrt((l - m) * (l + m + 1) / (4 if m else 2))
            c, s, next_c, next_s = terms[at], terms[at + 1], terms[at + 2], terms[at + 3]
            C, S, next_C, next_S = values[at], values[at + 1], values[at + 2], values[at + 3]
            for n in range(count):
                up = next_s[n] * C[n] - next_c[n] * S[n]
                x[n] += ladder * (up - c[n] * next_S[n] + s[n] * next_C[n])
            for n in range(count):
                up = next_c[n] * C[n] + next_s[n] * S[n]
                y[n] += ladder * (c[n] * next_C[n] + s[n] * next_S[n] - up)
            for n in range(count):
                z[n] += (m + 1.0) * (next_c[n] * next_S[n] - next_s[n] * next_C[n])
    for n in range(count):
        out[0, start + n], out[1, start + n], out[2, start + n] = x[n], y[n], z[n]
