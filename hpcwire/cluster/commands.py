"""The commands for clusters. Each imports what it needs itself, so that `--help` is quick."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from hpcwire.arguments import (
    JobFile,
    Only,
    Output,
    Overwrite,
    Rows,
    Settings,
    Vary,
    folder_at,
    job_from,
    print_findings,
    tables_from,
)
from hpcwire.job.durations import seconds_from_text
from hpcwire.parallel import launch
from hpcwire.parallel.console import say

Launcher = Annotated[
    str | None, Parameter(help="What starts the ranks in an allocation, such as 'mpirun -v'.")
]


def submit(
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
    vary: Vary = None,
    rows: Rows = None,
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
        str | None, Parameter(help="srun's plugin; by default the site's, or one that fits.")
    ] = None,
    launcher: Launcher = None,
    max_time: Annotated[
        str | None, Parameter(help="When a round stops; by default just inside --time.")
    ] = None,
    no_memory_request: Annotated[
        bool, Parameter(help="Ask for no memory, where the site forbids it.")
    ] = False,
    overwrite: Overwrite = False,
    dry_run: Annotated[
        bool, Parameter(help="Print the scripts; write and submit nothing.")
    ] = False,
) -> None:
    """Chain the stages, or a sweep, on Slurm. It goes on by itself after a wall-time stop."""
    from hpcwire.cluster.allocation import Allocation
    from hpcwire.cluster.submit import submit
    from hpcwire.cluster.sweep import submit_sweep

    seconds = seconds_from_text(time, "--time", bare="m")
    budget = None if max_time is None else seconds_from_text(max_time, "--max-time", bare="s")
    allocation = Allocation(
        nodes,
        tasks,
        seconds,
        budget,
        partition,
        account,
        sbatch or [],
        mpi,
        launcher,
        no_memory_request,
    )
    if vary or rows:
        start = partial(submit_sweep, vary or [], rows, tables_from(job, settings))
    else:
        start = partial(submit, job_from(job, settings))
    say(start(folder_at(output), allocation, only=only, overwrite=overwrite, dry_run=dry_run))


def doctor(
    *,
    output: Output = Path("out"),
    launcher: Launcher = None,
    scaling: Annotated[
        bool, Parameter(help="Instead, time each stage on 1, 2, 4 and more of the ranks.")
    ] = False,
) -> int:
    """Check MPI, HDF5 and threads. In an allocation, check its ranks and their folder too."""
    folder = Path(os.path.expanduser(output))
    if scaling:
        return _scaling(folder, launcher)
    if launch.launched():
        from hpcwire.cluster.rehearsal import rehearse

        return rehearse(folder)
    from hpcwire.cluster.doctor import examine

    return print_findings(list(examine(folder, launcher)))


def _scaling(folder: Path, given_launcher: str | None) -> int:
    launch.start_no_threads()
    if launch.launched():
        from hpcwire.cluster.scaling import measure

        return measure(folder)
    from hpcwire.cluster.doctor import launch_scaling

    return launch_scaling(folder, given_launcher)
