"""Test stars, in a disc or a cusp: the task that follows a batch of them, and its blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcwire.errors import InputError, option
from hpcwire.numerics.compiled import Array
from hpcwire.numerics.diffusion.fokker_planck import FokkerPlanck
from hpcwire.numerics.diffusion.langevin import Langevin
from hpcwire.numerics.diffusion.problem import DiffusionProblem
from hpcwire.numerics.lazy_scipy import sparse, spsolve
from hpcwire.numerics.streams import stream_keys, uniforms
from hpcwire.parallel.calls import Calls
from hpcwire.parallel.pool import give_up_if_stopping
from hpcwire.pipeline.blocks import Batches, BlockGroup, at
from hpcwire.pipeline.layout import within
from hpcwire.store.files import Dataset

GROUP = "test_stars"  # of the datasets of stars that can be captured
STEP_FLOPS = 1000  # a step of a star that can be captured, measured in a disc and in a cusp
MOST_BATCHES = 20000  # so that their blocks are never too many to keep track of
LONGEST_TASK = 1e10  # steps: some minutes, which are lost if the run is stopped in them


def batch_size(stars: int, usual: int) -> int:
    """At most the `usual` size, which outweighs a message, and small enough to give four tasks."""
    return max(min(usual, -(-stars // 4)), stars // MOST_BATCHES, 1)


def mean_steps(problem: DiffusionProblem, shares: Array, duration: float) -> float:
    """Roughly those of a star that starts with these shares in each cell, until it is captured.

    One implicit step gives the time spent in each cell, with a weight of exp(-t / duration).
    """
    equation = FokkerPlanck.of(problem)
    matrix = sparse.diags_array(equation.volumes / duration) + equation.matrix
    return Langevin.of(problem).step_rate(equation.volumes * spsolve(matrix.tocsc(), shares))


def require_feasible(steps: float, batch: int, key: str, cure: str) -> None:
    """`steps` are those that a star takes in one task, and `key` is the setting of its duration."""
    if steps * batch > LONGEST_TASK:
        raise InputError(
            f"{key}: a star would need {steps:.2g} steps at a stretch, and the limit is "
            f"{LONGEST_TASK / batch:.2g}. Shorten it, or {cure}, and run with "
            f"{option('overwrite')}."
        )


def seeds_for(seed: int, star_mass: float) -> tuple[int, int]:
    """So that the stars of one mass are the same whichever other masses a job has."""
    return seed, int(np.float64(star_mass).view(np.uint64))


@dataclass(frozen=True)
class Ensemble:
    """Test stars of one mass. Each one's path depends on the seeds and on its number alone."""

    langevin: Langevin
    start: Callable[[Array], Array]  # their positions, from uniform random numbers
    times: Array  # of the snapshots, evenly spaced from 0
    seeds: tuple[int, ...]

    def follow(self, stars: slice, snapshots: range, x: Array | None = None) -> tuple[Array, Array]:
        """Positions[snapshot, star], NaN once captured; and each time of capture, or NaN.

        `x` is where they were at the snapshot before these, unless these begin with the start.
        """
        keys = stream_keys(range(stars.start, stars.stop), *self.seeds)
        x, path = self.start(uniforms(keys)) if x is None else x, []
        captured, interval = np.full(len(x), np.nan), self.times[1]
        for snapshot in snapshots:
            if snapshot:
                give_up_if_stopping()
                x, delay = self.langevin.advance(x, keys, snapshot, interval, give_up_if_stopping)
                captured = np.fmin(captured, self.times[snapshot - 1] + delay)
            path.append(x)
        return np.array(path), captured

    def compile(self) -> None:
        keys = stream_keys(range(0), *self.seeds)
        self.langevin.advance(self.start(uniforms(keys)), keys, 1, self.times[1])


def capture_blocks(name: str, paths: Dataset, batch: int) -> BlockGroup:
    """A block for each batch, and then mass, of stars that are followed until they are captured.

    `paths` is their dataset of positions: [mass, star, snapshot], or [star, snapshot].
    """
    *masses, stars, _ = paths.shape
    shape = paths.shape[:-1]
    own = {
        name: paths,
        "capture_time_myr": Dataset(shape, "Myr", "of each star; the run's end if there is none"),
        "is_captured": Dataset(shape, "1", "1 if there is one", "u1"),
    }
    datasets = within(GROUP, own)
    return BlockGroup(
        datasets,
        (Batches(stars, batch), *map(range, masses)),
        lambda stars, *mass: at(datasets, *mass, stars),
    )


def capture_calls(name: str, ensembles: Sequence[Ensemble], per_myr: float) -> Calls:
    """What fills `capture_blocks`, from an ensemble for each mass and its time units in a Myr."""
    return Calls(partial(_captures, name, ensembles, per_myr), ensembles[0].compile)


def _captures(
    name: str, ensembles: Sequence[Ensemble], per_myr: float, stars: slice, mass: int = 0
) -> dict[str, Any]:
    times = ensembles[mass].times
    path, captured = ensembles[mass].follow(stars, range(len(times)))
    ends = {
        "capture_time_myr": np.fmin(captured, times[-1]) / per_myr,
        "is_captured": captured >= 0,
    }
    return within(GROUP, {name: np.nan_to_num(path).T} | ends)
