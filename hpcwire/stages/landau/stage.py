"""The Landau stage: A and D on the grid, and all that follows from them.

It makes the paper's light pass from the table, and then refines it with exact couplings.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar, Self

import numpy as np

from hpcwire.errors import InputError
from hpcwire.job.schema import has_disc
from hpcwire.numerics.compiled import Array
from hpcwire.parallel.pool import Work
from hpcwire.physics.kinetic.exact import ExactCouplings
from hpcwire.physics.kinetic.interpolated import coefficients_from_table
from hpcwire.physics.kinetic.means import MassQuadrature
from hpcwire.pipeline.stage import Run
from hpcwire.stages.common.model import Model
from hpcwire.stages.common.presented import PresentedStage
from hpcwire.stages.common.refinement import ROUGHEST, Refined, WarmUp, refine, refinement_flops
from hpcwire.stages.common.response import RESPONSE, dress, dressing_bytes
from hpcwire.stages.common.table_rows import TableRows
from hpcwire.stages.landau.consequences import consequences
from hpcwire.stages.landau.errors import error_estimates, grid_batches, node_batches
from hpcwire.stages.landau.layout import (
    DRAWN,
    ERRORS,
    NODES,
    TABLE_TERMS,
    TERMS,
    FirstLayout,
    LandauLayout,
    both,
)
from hpcwire.stages.landau.sampling import FINENESS, Draw, DrawWork, Resampling
from hpcwire.store.checkpoint import Checkpoint, checkpointing
from hpcwire.store.files import reading

TABLE_LINE, TABLE_ENTRY, SET_UP = 5e7, 500, 3e10  # flops, measured


@dataclass(frozen=True)
class LandauStage(LandauLayout, PresentedStage):
    name: ClassVar[str] = "landau"
    title: ClassVar[str] = "The disc now"
    needs: ClassVar[tuple[str, ...]] = ("table", RESPONSE)
    earlier = (FirstLayout,)

    @classmethod
    def plan(cls, model: Model) -> Self:
        return cls.of(model)

    @classmethod
    def depends_on(cls, model: Model) -> dict[str, Any]:
        exact = _is_exact(model)
        own = model.settings("landau" if exact else "landau.couplings")
        return model.dynamics_settings(exact=exact) | own

    @classmethod
    def is_parallel(cls, model: Model) -> bool:
        return _is_exact(model) or bool(cls.of(model).draw_blocks)

    @classmethod
    def flops(cls, model: Model) -> float:
        layout = cls.of(model)
        wires, nodes = layout.halves * prod(layout.shape), layout.senses * prod(layout.intervals)
        light = SET_UP + wires * (TABLE_LINE + TABLE_ENTRY * prod(layout.shape))
        light += prod(layout.draws) * ExactCouplings.flops(FINENESS)
        return light + _is_exact(model) * refinement_flops(model, wires + nodes)

    @classmethod
    def memory(cls, model: Model, ranks: int) -> float:
        own = (24 * model.grid.shape[1] + 3000) * prod(model.grid.covering_shape)
        return own + dressing_bytes(model)

    @classmethod
    def check(cls, model: Model) -> None:
        if model.job.landau.collective and not _is_exact(model):  # a default that a folder kept
            raise InputError(
                'landau.collective: in this folder, also set landau.couplings = "exact"'
            )

    @classmethod
    def cautions(cls, model: Model) -> Iterator[str]:
        if len(model.system.senses) > 1 and not (model.job.landau.collective or model.job.modes):
            yield (
                "stars go both ways round, and even a few per cent of them can make a disc "
                "unstable. Its Landau coefficients then mean nothing; add [modes] to find out"
            )

    is_in = staticmethod(has_disc)
    size = staticmethod(Model.grid_size)

    def compute(self, run: Run[Model]) -> None:
        dress(run)
        model, (along_L, along_Jr) = run.model, self.intervals
        rule = MassQuadrature.of(model.system, (along_L, along_Jr))
        with checkpointing(run.path(self.name), self) as checkpoint:
            with run.pool.working(WarmUp.of(model) if _is_exact(model) else Work()):
                self._pass_from_table(run, checkpoint)
            rough = _read(checkpoint, TABLE_TERMS)
            resampling = Resampling(model, len(self.draw_blocks), along_L)
            self._resample(run, checkpoint, resampling)
            if _is_exact(model):
                self._refine(run, checkpoint, rule, rough, resampling)
            else:
                self._adopt(model, checkpoint, rule, rough)
            if not checkpoint.is_done(len(self) - 1):
                terms, errors = _read(checkpoint, TERMS), checkpoint.file[ERRORS][...]
                nodes = np.moveaxis(checkpoint.file[NODES][...], 0, 2).reshape(2, 2, -1)
                results = consequences(model, self.groups(), terms, rule, Refined(*nodes))
                results |= error_estimates(model, rough, Refined(terms, errors.swapaxes(0, 1)))
                if self.draw_blocks:
                    drawn = checkpoint.file[DRAWN][...]
                    results |= resampling.widened(results, self.groups(), drawn)
                checkpoint.save(len(self) - 1, results)

    def _pass_from_table(self, run: Run[Model], checkpoint: Checkpoint) -> None:
        model, grid, rows = run.model, run.model.grid, self.table_blocks
        omega, missing = model.precession(*model.wires()), checkpoint.missing(rows)
        with (
            reading(run.path("table")) as file,
            run.progress.bar(f"{self.name}, from the table", len(rows), len(missing)) as advance,
        ):
            table = TableRows(file, grid)
            for row in missing:
                run.pool.check_stop()
                l = row % grid.shape[0]
                couplings = table[l : l + 1].reshape(grid.shape[1], -1)
                terms = coefficients_from_table(model.bath, grid, l, omega[row], couplings)
                checkpoint.save(row, _named(TABLE_TERMS, terms))
                advance(1)

    def _refine(
        self,
        run: Run[Model],
        checkpoint: Checkpoint,
        rule: MassQuadrature,
        rough: Array,
        resampling: Resampling,
    ) -> None:
        blocks = [*self.grid_blocks, *self.node_blocks]
        if not (missing := checkpoint.missing(blocks)):
            return
        of_maps = of_means = run.model.job.landau.tolerance
        if self.draw_blocks:
            of_maps, of_means = resampling.tolerances(checkpoint.file[DRAWN][...])
        wires = grid_batches(run.model, rough, of_maps)
        wires += node_batches(run.model, rule, len(self.node_blocks), of_means)
        batches = dict(zip(blocks, wires, strict=True))
        with run.progress.bar(f"{self.name}, refining", len(blocks), len(missing)) as advance:

            def finish(block: int, refined: Refined) -> None:
                self._save(checkpoint, block, refined)
                advance(1)

            refine(run.model, run.pool, {b: batches[b] for b in missing}, finish, checkpoint.commit)

    def _adopt(
        self, model: Model, checkpoint: Checkpoint, rule: MassQuadrature, rough: Array
    ) -> None:
        """Take the table's pass as final. The means' errors come from a few exact values."""
        for block in checkpoint.missing(self.grid_blocks):
            terms = rough[:, block - self.grid_blocks.start]
            self._save(checkpoint, block, Refined(terms, 0 * terms))
        if missing := checkpoint.missing(self.node_blocks):
            places, shares = model.grid.stencil(np.abs(rule.L), rule.I)
            places += (rule.L < 0) * prod(self.shape)
            terms, checked = (shares * rough.reshape(2, -1)[:, places]).sum(axis=1), rule.coarsest
            errors = np.zeros_like(terms)
            exact = model.couplings(ROUGHEST).coefficients(rule.L[checked], rule.I[checked])
            errors[:, checked] = terms[:, checked] - exact
            parts = np.split(np.array([terms, errors]), len(self.node_blocks), axis=2)
            for block in missing:
                self._save(checkpoint, block, Refined(*parts[block - self.node_blocks.start]))

    def _resample(self, run: Run[Model], checkpoint: Checkpoint, resampling: Resampling) -> None:
        if checkpoint.missing(blocks := self.draw_blocks):
            with run.pool.working(DrawWork(resampling.rule.L, resampling.rule.I)):
                run.farm(
                    f"{self.name}, resampling",
                    checkpoint,
                    blocks,
                    lambda block: Draw(block, resampling.couplings(block - blocks.start)),
                    lambda terms: {DRAWN: terms},
                )

    def _save(self, checkpoint: Checkpoint, block: int, refined: Refined) -> None:
        """Each kind of block takes its own of these."""
        terms = _named(TERMS, refined.terms)
        checkpoint.save(block, terms | {ERRORS: refined.errors, NODES: np.array(refined)})


def _is_exact(model: Model) -> bool:
    return model.job.landau.couplings == "exact"


def _read(checkpoint: Checkpoint, names: tuple[str, ...]) -> Array:
    """[name, L, Jr], at the model's wires."""
    file = checkpoint.file
    return np.array([np.vstack([file[n][...] for n in both(name) if n in file]) for name in names])


def _named(names: tuple[str, ...], terms: Array) -> dict[str, Array]:
    """Under the names of either half, as a block takes only its own."""
    return {n: term for name, term in zip(names, terms, strict=True) for n in both(name)}
