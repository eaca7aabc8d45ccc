"""Reading the couplings of a finished table."""

import h5py
import numpy as np

from hpcwire.numerics.compiled import Array
from hpcwire.physics.kinetic.grid import Grid


class TableRows:
    """In the grid's order, a few rows at a time."""

    def __init__(self, file: h5py.File, grid: Grid) -> None:
        self._coupling, self._grid = file["coupling"], grid
        self._places = np.argsort(file["node"][...]).reshape(grid.covering_shape)

    def __getitem__(self, along_L: slice) -> Array:
        """couplings[L, Jr, L, Jr], from nodes in the domain to those that cover it."""
        places = self._places[along_L, : self._grid.shape[1]]
        rows = [self._coupling[place][self._places] for place in places.ravel()]
        return np.reshape(rows, places.shape + self._places.shape)
