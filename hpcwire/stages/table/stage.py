"""The table stage: U_0 and abs(A_tot)^2 for every pair of wires."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from hpcwire.pipeline.stage import Run, Stage
from hpcwire.potential.tiles import tiling_order
from hpcwire.stages.common.model import Model
from hpcwire.stages.table import cost
from hpcwire.stages.table.tiling import Tiling
from hpcwire.stages.table.work import TableWork
from hpcwire.store.checkpoint import (
    Checkpoint,
    checkpointing,
)
from hpcwire.store.files import has_mpio


@dataclass(frozen=True)
class TableStage(Tiling, Stage[Model]):
    name: ClassVar[str] = "table"

    @classmethod
    def depends_on(cls, model: Model) -> dict[str, Any]:
        own = model.settings("disc.softening", "table") | model.harmonic_settings(exact=False)
        return model.grid_settings() | own

    @classmethod
    def cautions(cls, model: Model) -> Iterator[str]:
        if model.job.table.method == "gauss":
            yield (
                "Gauss' method does not follow table.tolerance: its error is set by "
                "table.gauss_angles (aliasing) and table.gauss_samples"
            )

    check = staticmethod(cost.require_mesh)
    flops = staticmethod(cost.flops)
    memory = staticmethod(cost.memory)
    facts = staticmethod(cost.facts)

    @classmethod
    def size(cls, model: Model) -> str:
        return f"{model.grid_size()}; lower it, or table.tile"

    def compute(self, run: Run[Model]) -> None:
        path, system = run.path(self.name), run.model.system
        with checkpointing(path, self) as checkpoint:
            if not checkpoint.is_done(0):
                L, I = (actions.ravel() for actions in run.model.grid.actions(covering=True))
                order = tiling_order(system.wires(L, I), self.tile)
                checkpoint.save(0, {"L": L[order], "I": I[order], "node": order})
            wires = system.wires(checkpoint.file["L"][...], checkpoint.file["I"][...])

        mpio = has_mpio() and run.pool.size > 1
        writer = "each rank writes its own (mpio)" if mpio else "rank 0 writes (serial HDF5)"
        run.progress.say(f"table: {self.wires} wires in {len(self) - 1} tiles; {writer}")
        work = TableWork(self, path, mpio, wires, system.GM, system.softening, run.model.job.table)
        with run.pool.working(work):
            checkpoint = Checkpoint(work.file, self, mpio=mpio)
            missing = checkpoint.missing(self.costliest_first())
            with run.progress.bar(self.name, len(self) - 1, len(missing)) as advance:

                def receive(block: int, reply: Any) -> None:
                    checkpoint.add(reply) if mpio else checkpoint.save(block, reply)
                    advance(1)

                try:
                    run.pool.farm(deque(missing), receive, checkpoint.commit)
                finally:
                    try:
                        for receipts in run.pool.everywhere("last_receipts") if mpio else []:
                            checkpoint.add(receipts)
                    finally:
                        checkpoint.commit(now=True)
