"""The Langevin stage's file, at each of its revisions."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import ClassVar

import h5py
import numpy as np

from hpcwire.display.units import ACTION, DIFFUSION, DRIFT, FRICTION, OMEGA
from hpcwire.physics.disc.stars.barrier_map import MAP
from hpcwire.physics.disc.stars.coefficients import REFINEMENT
from hpcwire.pipeline.blocks import Batches, BlockGroup, at
from hpcwire.pipeline.layout import Block, Layout, scalar
from hpcwire.scenario.objects import DiscScenario
from hpcwire.store.files import Dataset

NODE_BATCH = 4  # part of the file format
TERMS, ERRORS = ("nodes/drift_per_mass", "nodes/diffusion"), "checkpoint/errors"
UNKNOWN = -1.0  # in place of an error


@dataclass(frozen=True)
class FirstLangevinLayout(Layout[DiscScenario]):
    """Revision 1. Each snapshot of a batch of stars is a block, so a trajectory can resume."""

    nodes: int
    masses: int
    snapshots: int
    stars: int
    batch: int

    def block_groups(self) -> dict[str, BlockGroup]:
        masses, times, nodes = (self.masses,), (self.snapshots,), (self.nodes,)
        points = ((self.nodes - 1) * REFINEMENT + 1,)
        wires = {
            "nodes/L": Dataset(nodes, ACTION, "where the coefficients are evaluated exactly"),
            "nodes/omega": Dataset(nodes, OMEGA, "precession frequency"),
            "nodes/resonant": Dataset(nodes, "1", "1 where it lies within the disc's range", "u1"),
        }
        terms = {
            "nodes/drift_per_mass": Dataset(nodes, FRICTION, "A of a star, over its mass"),
            "nodes/diffusion": Dataset(nodes, DIFFUSION, "D"),
        }
        predictions = {
            "tau": Dataset(times, "tau", "time of each snapshot"),
            "time_myr": Dataset(times, "Myr", "time of each snapshot"),
            "star_masses": Dataset(masses, "solMass", "masses of the test stars"),
            "I": scalar(ACTION, "fast action of every test star"),
            "barrier_L": scalar(ACTION, "least abs(L) that resonates; 0: no barrier; I: none does"),
            "last_stable_L": scalar(ACTION, "abs(L) of the last stable orbit, 4 G M_bh / c"),
            "resonant_fraction": scalar("1", "share of the stars that start in resonance"),
            "coefficients/L": Dataset(points, ACTION, "a finer mesh, interpolated from the nodes"),
            "coefficients/drift_per_mass": Dataset(points, FRICTION, "A of a star, over its mass"),
            "coefficients/diffusion": Dataset(points, DIFFUSION, "D"),
            "coefficients/h": Dataset(masses + points, DRIFT, "Stratonovich drift of each mass"),
            "coefficients/g": Dataset(points, f"{ACTION} per sqrt(tau)", "sqrt(D)"),
            "equilibrium": Dataset(masses + points, "kyr / mpc2", "P_eq at coefficients/L"),
            "fokker_planck": Dataset(
                (*masses, *times, points[0] - 1),
                "1",
                "share of stars between each two coefficients/L",
            ),
            "friction_L": Dataset(
                masses + times, ACTION, "L from the mean start by friction alone"
            ),
            "perturber/mass": scalar("solMass", "a hundred of the disc's stars"),
            "perturber/h": Dataset(points, DRIFT, "its Stratonovich drift"),
            "map/a": Dataset(MAP[:1], "mpc", "semi-major axes"),
            "map/j": Dataset(MAP[1:], "1", "abs(L) / I"),
            "map/omega": Dataset(
                MAP, OMEGA, "of prograde wires [a, j]; without spin, retrograde ones have minus it"
            ),
            "map/barrier_j": Dataset(MAP[:1], "1", "barrier_L / I at each a, in the stars' sense"),
            "map/last_stable_j": Dataset(MAP[:1], "1", "the last stable orbit at each a"),
        }
        paths = {"L": Dataset((*masses, *times, self.stars), ACTION, "L[mass, snapshot, star]")}
        axes = range(self.masses), Batches(self.stars, self.batch), range(self.snapshots)
        return {
            "nodes": BlockGroup(wires),
            "coefficients": BlockGroup(terms, (Batches(self.nodes, NODE_BATCH),)),
            "predictions": BlockGroup(predictions),
            "stars": BlockGroup(paths, axes, lambda m, stars, time: at(paths, m, time, stars)),
        }

    def successor(self, scenario: DiscScenario) -> Layout[DiscScenario] | None:
        return LangevinLayout(*astuple(self))

    def migrated_blocks(self, file: h5py.File) -> Iterator[Block]:
        """The coefficients' errors were not kept, and are marked as unknown."""
        for block, arrays in super().migrated_blocks(file):
            if block in self.blocks["coefficients"].numbers:
                yield block, {**arrays, ERRORS: np.full(np.shape(arrays[TERMS[0]]), UNKNOWN)}
            elif block in self.blocks["predictions"].numbers:
                yield block, {**arrays, "error_estimate": UNKNOWN}
            else:
                yield block, arrays


@dataclass(frozen=True)
class LangevinLayout(FirstLangevinLayout):
    """The same blocks, with the error of the coefficients."""

    revision: ClassVar[int] = 2

    def block_groups(self) -> dict[str, BlockGroup]:
        groups, worst = super().block_groups(), "error of A or D, over its peak; -1 if unknown"
        added = {
            "coefficients": {ERRORS: Dataset((self.nodes,), "1", f"each node's {worst}")},
            "predictions": {"error_estimate": scalar("1", f"the nodes' worst {worst}")},
        }
        for name, datasets in added.items():
            groups[name] = replace(groups[name], datasets={**groups[name].datasets, **datasets})
        return groups

    def successor(self, scenario: DiscScenario) -> None:
        return None
