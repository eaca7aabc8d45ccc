"""The command line: arguments in, exit status out.

Each command imports what it needs itself, so that `--help` is quick.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import App, CycloptsError, Parameter

from hpcwire import __version__
from hpcwire.arguments import (
    Existing,
    JobFile,
    Only,
    Output,
    Overwrite,
    Settings,
    folder_at,
    job_from,
    print_findings,
)
from hpcwire.cluster import commands
from hpcwire.errors import HpcwireError, InputError, Stopped
from hpcwire.job.durations import seconds_from_text
from hpcwire.parallel import launch
from hpcwire.parallel.stopping import StopRequest

app = App(
    name="hpcwire",
    help="Resonant relaxation of a thin disc of stars round a massive black hole.",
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
    until: Annotated[
        str | None, Parameter(help="The last stage to run; `hpcwire plan` lists them.")
    ] = None,
    only: Only = None,
    no_report: Annotated[bool, Parameter(help="Leave out the figures and the page.")] = False,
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
        from hpcwire.pipeline.progress import Progress
        from hpcwire.pipeline.run import run_job
        from hpcwire.pipeline.staleness import model_for
        from hpcwire.pipeline.summary import headline_text
        from hpcwire.report.page import write_report

        folder = folder_at(output)

        def program(pool: Pool) -> None:
            model, report = (
                model_for(folder, job_from(job, settings)),
                None if no_report else write_report,
            )
            run_job(
                model,
                folder,
                pool,
                Progress(),
                until=until,
                only=only,
                overwrite=overwrite,
                report=report,
            )
            print(headline_text(folder), flush=True)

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
    job: JobFile = None,
    /,
    *,
    output: Output = Path("out"),
    settings: Settings = None,
    only: Only = None,
) -> None:
    """Estimate a job's wires, pairs, memory, disk and core-hours. Writes nothing."""
    from hpcwire.parallel.threads import one_thread
    from hpcwire.pipeline.plan import describe_plan
    from hpcwire.pipeline.room import require_room
    from hpcwire.pipeline.staleness import model_for

    folder = folder_at(output)
    model = model_for(folder, job_from(job, settings))
    stages = folder.pipeline.chosen(model.job, only=only)
    with one_thread():
        print("\n".join(describe_plan(model, stages)), flush=True)
        require_room(folder, model, stages, 1, overwrite=True)


@app.command(sort_key=4)
def status(
    folder: Existing, /, *, verify: Annotated[bool, Parameter(help="Check every block.")] = False
) -> int:
    """Show each stage's progress, also while it runs."""
    from hpcwire.pipeline.status import status

    return print_findings(list(status(folder_at(folder), verify=verify)))


@app.command(sort_key=5)
def report(folder: Existing, /) -> None:
    """Draw figures/ and report.html from the finished stages."""
    from hpcwire.report.page import write_report
    from hpcwire.results import load

    print(f"wrote {write_report(folder_at(load(folder).folder))}")


app.command(commands.submit, sort_key=6)
app.command(commands.doctor, sort_key=7)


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
