"""The command line: arguments in, exit status out.

Each command imports what it needs itself, so that `--help` is quick.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import App, CycloptsError, Parameter

from hpcwire import __version__
from hpcwire.errors import HpcwireError, InputError, Stopped
from hpcwire.job.durations import seconds_from_text
from hpcwire.parallel import launch
from hpcwire.parallel.stopping import StopRequest

if TYPE_CHECKING:
    from hpcwire.job.schema import Job

app = App(
    name="hpcwire",
    help="Resonant relaxation of a thin disc of stars round a massive black hole.",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=()),
)

JobFile = Annotated[Path | None, Parameter(help="The job file; without it, the paper's disc.")]
Folder = Annotated[Path, Parameter(help="The output folder.")]
Output = Annotated[Path, Parameter(name=["--output", "-o"], help="The output folder.")]
Settings = Annotated[
    list[str] | None,
    Parameter(name="--set", help="KEY=VALUE over the job file, such as grid.n=60. Repeatable."),
]
Overwrite = Annotated[bool, Parameter(help="Recompute the stages whose settings have changed.")]


@app.command(sort_key=1)
def run(
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
    until: Annotated[
        str | None, Parameter(help="The last stage: table, landau, langevin or evolve.")
    ] = None,
    max_time: Annotated[str | None, Parameter(help="Stop at a checkpoint after, say, 55m.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Compute a job, or resume it. With `mpirun -n N` it uses N ranks."""
    stop = StopRequest(
        None if max_time is None else seconds_from_text(max_time, "--max-time", bare="s")
    )
    launch.start_no_threads()
    with stop.on_signals(restore=False):  # before the slow imports, and until the process ends
        from hpcwire.api import on_all_ranks
        from hpcwire.parallel.pool import Pool
        from hpcwire.report.headline import headline_text
        from hpcwire.results import load
        from hpcwire.stages.pipeline import run_job
        from hpcwire.stages.progress import Progress

        def program(pool: Pool) -> None:
            run_job(_job(job, settings), output, pool, Progress(), until=until, overwrite=overwrite)
            print(headline_text(load(output).summary, output), flush=True)

        on_all_ranks(program, stop)


@app.command(sort_key=2)
def init(job: Annotated[Path, Parameter(help="The file to write.")] = Path("job.toml"), /) -> None:
    """Write a commented job file with every default."""
    from hpcwire.job.template import commented_job

    try:
        with job.open("x", encoding="utf-8") as file:
            file.write(commented_job())
    except OSError as error:
        raise InputError(f"cannot write {job}: {error.strerror}") from error
    print(f"wrote {job}")


@app.command(sort_key=3)
def plan(
    job: JobFile = None, /, *, output: Output = Path("out"), settings: Settings = None
) -> None:
    """Estimate a job's wires, pairs, memory, disk and core-hours. Writes nothing."""
    from hpcwire.parallel.threads import one_thread
    from hpcwire.stages.folder import stages_of
    from hpcwire.stages.model import Model
    from hpcwire.stages.plan import describe_plan, require_room

    model = Model(_job(job, settings))
    with one_thread():
        print("\n".join(describe_plan(model)), flush=True)
        require_room(model, stages_of(model), output, 1, overwrite=True)


@app.command(sort_key=4)
def status(
    folder: Folder, /, *, verify: Annotated[bool, Parameter(help="Check every block.")] = False
) -> int:
    """Show each stage's progress, also while it runs."""
    from hpcwire.stages.folder import status

    return _print_findings(list(status(folder, verify=verify)))


@app.command(sort_key=5)
def report(folder: Folder, /) -> None:
    """Draw figures/ and report.html from the finished stages."""
    from hpcwire.report.page import write_report
    from hpcwire.results import load

    print(f"wrote {write_report(load(folder))}")


@app.command(sort_key=6)
def submit(
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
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
    print(submit(_job(job, settings), output, allocation, overwrite=overwrite, dry_run=dry_run))


@app.command(sort_key=7)
def doctor() -> int:
    """Check MPI, parallel HDF5, BLAS and threads, and say how to cure what is wrong."""
    from hpcwire.cluster.doctor import examine

    return _print_findings(list(examine()))


def _print_findings(findings: list[tuple[str, bool]]) -> int:
    print("\n".join(line for line, _ in findings))
    return 0 if all(well for _, well in findings) else 1


def _job(path: Path | None, settings: list[str] | None) -> "Job":
    from hpcwire.job.reading import setting_from_text
    from hpcwire.job.schema import Job, with_settings

    given = dict(map(setting_from_text, settings or []))
    return Job(**with_settings({}, given)) if path is None else Job.from_file(path, given)


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        try:
            command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
        except CycloptsError as error:
            raise InputError(str(error)) from None
        if command is not run and not launch.speaks():
            return 0
        return command(*bound.args, **bound.kwargs) or 0
    except HpcwireError as error:
        if launch.speaks():
            label = "" if isinstance(error, Stopped) else "error: "
            print(f"hpcwire: {label}{error}", file=sys.stderr, flush=True)
        elif not launch.joined():
            time.sleep(2)  # or the launcher might kill the first process before it has spoken
        return error.exit_status
