"""The one-dimensional diffusion problem, which a disc's and a cusp's test stars both pose."""

from dataclasses import dataclass

import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.numerics.lazy_scipy import cumulative_trapezoid


@dataclass(frozen=True)
class DiffusionProblem:
    """d(w f)/dt = d/dx [w (A f + D df/dx)], where P = w f is the number of stars per unit x.

    So D = <(dx)^2> / (2 dt), as everywhere inside hpcwire, and a positive A moves stars down.
    A, D and the density of states w are given at rising x, and are linear in between. The upper
    end reflects. The flux out of the lower end is `absorption` times P there: 0 reflects, and
    infinity absorbs every star that arrives. Any consistent units serve.
    """

    x: Array
    drift: Array
    diffusion: Array
    weight: Array | float = 1.0
    absorption: float = 0.0

    def stretches(self) -> list[slice]:
        """The runs of nodes that a star can wander over but never leave, as D vanishes beyond."""
        edges = np.flatnonzero(np.diff(np.r_[False, self.diffusion > 0, False]))
        return [slice(max(start - 1, 0), stop + 1) for start, stop in edges.reshape(-1, 2)]

    def equilibrium(self, shares: Array) -> Array:
        """P at the nodes once no flux is left, which is w exp(-int A / D dx), if nothing absorbs.

        Each stretch keeps the stars that it has in `shares`, which are between each two nodes.
        """
        density = np.zeros(len(self.x)) + self.weight
        settled = np.zeros(len(self.x))
        for stretch in self.stretches():
            x, A, D = self.x[stretch], self.drift[stretch], self.diffusion[stretch]
            potential = cumulative_trapezoid(
                np.interp(x, x[D > 0], A[D > 0] / D[D > 0]), x, initial=0
            )
            shape = density[stretch] * np.exp(potential.min() - potential)
            share = shares[stretch.start : stretch.start + len(x) - 1].sum()
            settled[stretch] = share * shape / np.trapezoid(shape, x)
        return settled
