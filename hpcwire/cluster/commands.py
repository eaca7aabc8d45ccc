"""The commands for clusters. Each imports what it needs itself, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from hpcwire.arguments import (
    JobFile,
    Only,
    Output,
    Overwrite,
    Settings,
    folder_at,
    job_from,
    print_findings,
)
from hpcwire.job.durations import seconds_from_text


def submit(
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
    only: Only = None,
    nodes: Annotated[
        int | None, Parameter(name=["--nodes", "-N"], help="Nodes of a parallel stage.")
    ] = None,
    tasks: Annotated[
        int | None,
        Parameter(name=["--tasks", "--ntasks", "-n"], help="Its ranks; by default one a node."),
    ] = None,
    time: Annotated[str, Parameter(name=["--time", "-t"], help="Wall time of each round.")] = "1h",
    partition: Annotated[
        str | None, Parameter(name=["--partition", "-p"], help="For sbatch.")
    ] = None,
    account: Annotated[str | None, Parameter(name=["--account", "-A"], help="For sbatch.")] = None,
    sbatch: Annotated[
        list[str] | None,
        Parameter(
            allow_leading_hyphen=True, help="Passed on, as in --sbatch=--qos=long. Repeatable."
        ),
    ] = None,
    mpi: Annotated[
        str | None, Parameter(help="For srun; by default pmix with Open MPI, else pmi2.")
    ] = None,
    max_time: Annotated[
        str | None, Parameter(help="When a round stops; by default just inside --time.")
    ] = None,
    overwrite: Overwrite = False,
    dry_run: Annotated[
        bool, Parameter(help="Print the scripts; write and submit nothing.")
    ] = False,
) -> None:
    """Chain the stages on Slurm. The chain goes on by itself after a wall-time stop."""
    from hpcwire.cluster.submit import Allocation, submit

    seconds = seconds_from_text(time, "--time", bare="m")
    budget = None if max_time is None else seconds_from_text(max_time, "--max-time", bare="s")
    allocation = Allocation(nodes, tasks, seconds, budget, partition, account, sbatch or [], mpi)
    given, folder = job_from(job, settings), folder_at(output.absolute())
    print(submit(given, folder, allocation, only=only, overwrite=overwrite, dry_run=dry_run))


def doctor() -> int:
    """Check MPI, parallel HDF5, BLAS and threads, and say how to cure what is wrong."""
    from hpcwire.cluster.doctor import examine

    return print_findings(list(examine()))
