"""The command line: arguments in, exit status out.

Each command imports what it needs itself, so that `--help` is quick.
"""

import atexit
import gc
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import App, CycloptsError, Parameter

from hpcwire import __version__
from hpcwire.arguments import (
    Existing,
    JobFile,
    MaxTime,
    Only,
    Output,
    Overwrite,
    Rows,
    Settings,
    Until,
    Vary,
    folder_at,
    job_from,
    print_findings,
    quick_imports,
    tables_from,
)
from hpcwire.cluster import commands
from hpcwire.errors import HpcwireError, InputError, Stopped, command_line
from hpcwire.job.durations import seconds_from_text
from hpcwire.parallel import launch
from hpcwire.parallel.console import complain, say
from hpcwire.parallel.stopping import StopRequest

if TYPE_CHECKING:
    from hpcwire.parallel.pool import Pool
    from hpcwire.pipeline.folder import Folder

app = App(
    name="hpcwire",
    help="Resonant relaxation of stars round a massive black hole, in a disc or a cusp.",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=()),
)


@app.command(sort_key=1)
def run(
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
    until: Until = None,
    only: Only = None,
    no_report: Annotated[bool, Parameter(help="Leave out the figures and the page.")] = False,
    max_time: MaxTime = None,
    overwrite: Overwrite = False,
) -> None:
    """Compute a job, or resume it. With `mpirun -n N` it uses N ranks."""
    with _stoppable(max_time) as stop:

        def program(pool: "Pool") -> None:
            with quick_imports():
                from hpcwire.pipeline.progress import Progress
                from hpcwire.pipeline.run import run_job
                from hpcwire.pipeline.staleness import scenario_for
                from hpcwire.report.headline import headline_text, paths_text

                folder, progress = folder_at(output), Progress()

            def present(folder: "Folder") -> None:
                if answers := headline_text(folder):
                    say(answers)
                if not no_report:
                    from hpcwire.report.page import write_report

                    write_report(folder, progress, pool)

            run_job(
                scenario_for(folder, job_from(job, settings)),
                folder,
                pool,
                progress,
                until=until,
                only=only,
                overwrite=overwrite,
                report=present,
            )
            say(paths_text(folder))

        _on_all_ranks(program, stop)


@app.command(sort_key=1)
def sweep(
    job: JobFile = None,
    /,
    *,
    vary: Vary = None,
    rows: Rows = None,
    output: Output = Path("out"),
    settings: Settings = None,
    until: Until = None,
    only: Only = None,
    max_time: MaxTime = None,
    overwrite: Overwrite = False,
) -> None:
    """Compute a job for each combination of settings, or each row of a table, and gather all."""
    with _stoppable(max_time) as stop:

        def program(pool: "Pool") -> None:
            from hpcwire.pipeline.progress import Progress
            from hpcwire.sweeps.combinations import axes_from_text, combinations
            from hpcwire.sweeps.rows import read_rows
            from hpcwire.sweeps.run import Sweep
            from hpcwire.sweeps.status import FIGURE, TABLE

            folder, progress = folder_at(output), Progress()
            base, axes = tables_from(job, settings), axes_from_text(vary or [])
            every = combinations(base, axes, read_rows(rows, progress.warn))
            Sweep(folder, every, pool, progress).run(until=until, only=only, overwrite=overwrite)
            for path in filter(Path.exists, [folder.path / TABLE, folder.path / FIGURE]):
                say(f"wrote {path}")
            if failed := sum(bool(combination.error) for combination in every):
                raise InputError(f"{failed} of {len(every)} combinations failed, as said above")

        _on_all_ranks(program, stop)


def _on_all_ranks(program: Callable[["Pool"], None], stop: StopRequest) -> None:
    """Only rank 0 runs `program` and makes its imports. A worker's come with its work."""
    with quick_imports():
        from hpcwire.parallel.pool import Pool
        from hpcwire.parallel.threads import one_thread

    with stop.on_signals(), one_thread():
        pool = Pool(launch.world(), stop)
        pool.lead(lambda: program(pool))


@contextmanager
def _stoppable(max_time: str | None) -> Iterator[StopRequest]:
    """Enter it before the slow imports. Signals stay harmless until the process ends."""
    seconds = None if max_time is None else seconds_from_text(max_time, "--max-time", bare="s")
    stop = StopRequest(seconds)
    launch.start_no_threads()
    with stop.on_signals(restore=False):
        yield stop


@app.command(sort_key=2)
def init(job: Annotated[Path, Parameter(help="The file to write.")] = Path("job.toml"), /) -> None:
    """Write a commented job file with every default."""
    from hpcwire.job.template import commented_job

    try:
        with job.expanduser().open("x", encoding="utf-8") as file:
            file.write(commented_job())
    except OSError as error:
        raise InputError(f"cannot write {job}: {error.strerror}") from error
    say(f"wrote {job}")


@app.command(sort_key=2)
def inspect(
    file: Annotated[Path, Parameter(help="A table of stars, of a DF or of a density profile.")],
    /,
    *,
    settings: Settings = None,
) -> None:
    """Show how a table would be read, without running anything."""
    from hpcwire.job.reading import setting_from_text
    from hpcwire.pipeline.progress import Progress
    from hpcwire.scenario.inspection import inspect_table

    given = dict(map(setting_from_text, settings or []))
    for warning in inspect_table(file.expanduser(), given, say):
        Progress().warn(warning)


@app.command(sort_key=3)
def plan(
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
    only: Only = None,
) -> None:
    """Estimate a job's wires, pairs, memory, disk and core-hours. Writes nothing."""
    from hpcwire.job.presentation import presenting
    from hpcwire.parallel.threads import one_thread
    from hpcwire.pipeline.plan import describe_plan
    from hpcwire.pipeline.room import require_room
    from hpcwire.pipeline.staleness import scenario_for

    folder = folder_at(output)
    scenario = scenario_for(folder, job_from(job, settings))
    stages = folder.pipeline.chosen(scenario.job, only=only)
    with one_thread(), presenting(scenario.job):
        say("\n".join(describe_plan(scenario, stages)))
        require_room(folder, scenario, stages, 1, overwrite=True)


@app.command(sort_key=4)
def status(
    folder: Existing, /, *, verify: Annotated[bool, Parameter(help="Check every block.")] = False
) -> int:
    """Show each stage's progress, also while it runs, and why a chain on Slurm has ended."""
    from hpcwire.cluster.chain import chain_status
    from hpcwire.pipeline.status import status
    from hpcwire.sweeps.status import is_sweep, sweep_status

    contents = folder_at(folder)
    describe = sweep_status if is_sweep(contents) else status
    findings = list(describe(contents, verify=verify))
    ending = chain_status(contents.path, [line for line, _ in findings])
    return print_findings([*findings, *((line, True) for line in ending)])


@app.command(sort_key=5)
def report(folder: Existing, /) -> None:
    """Draw figures/ and report.html from the finished stages."""
    with quick_imports():
        from hpcwire.pipeline.progress import Progress
        from hpcwire.report.page import write_report
        from hpcwire.results import load
        from hpcwire.store.files import kept_open

    with kept_open():
        say(f"wrote {write_report(folder_at(load(folder).folder), Progress())}")


app.command(commands.submit, sort_key=6)
app.command(commands.doctor, sort_key=7)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours, and need not search for garbage as it ends
        atexit.register(gc.freeze)
    try:
        try:
            command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
        except CycloptsError as error:
            raise InputError(str(error)) from None
        if command not in (run, sweep, commands.doctor) and not launch.speaks():
            return 0
        with command_line():
            return command(*bound.args, **bound.kwargs) or 0
    except HpcwireError as error:
        if launch.speaks():
            label = "" if isinstance(error, Stopped) else "error: "
            complain(f"hpcwire: {label}{error}")
        elif not launch.joined():
            time.sleep(2)  # or the launcher might kill the first process before it has spoken
        return error.exit_status
