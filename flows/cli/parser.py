"""The command line. Each command imports what it needs, so that ``--help`` is quick."""

import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import App, CycloptsError, Parameter

from flows.cli.options import DATE, HERE, Common, Direct, Flag, Json, Override, Overrides, Reference
from flows.running import terminal
from flows.running.business_days import Every
from flows.running.outcome import Exit, explain
from schemas.errors import InputError
from tasks.memory import tune_process
from tasks.store.workspace import SETTINGS_FILE, Workspace

_INTERRUPTED = 130


def _release() -> str:
    from importlib.metadata import version

    return version("migratrix")


app = App(
    name="migratrix",
    help="Rating histories and CDS quotes in; matrices, generators, PD curves and a report out.",
    help_epilogue="Exit status: 0 done; 1 a fault; 2 bad input or settings; 3 held by a gate.",
    version=_release,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)


@app.command(sort_key=1)
def demo(
    *, workspace: Path = Path("migratrix-demo"), overrides: Overrides = (), direct: Direct = False
) -> Exit:
    """Make a workspace from the bundled sample, run it, and print where the report is.

    Parameters
    ----------
    workspace
        The folder to make.
    """
    from flows.cli.demo import write_demo
    from flows.cli.run import run

    write_demo(workspace)
    return run(workspace, overrides, direct=direct)


@app.command(sort_key=2)
def init(*, common: Common = HERE) -> None:
    """Make the inbox folders and a commented settings file."""
    from flows.cli.init import init

    init(common.workspace, common.overrides)


@app.command(sort_key=3)
def check(file: Path, /, *, kind: str, pin: bool = False, common: Common = HERE) -> None:
    """Print a file as it was understood, as CSV, with notes on standard error. Stores nothing.

    Parameters
    ----------
    file
        The file to read, or a folder of partitioned parquet.
    kind
        The inbox folder that it belongs in, such as ratings, quotes, rates or matrices.
    pin
        Print instead the [[sources]] entry that fixes all that was inferred, for a file that
        arrives every day. With it, a file whose layout changes is refused.
    """
    from flows.cli.check import check_file
    from schemas.inputs import INPUTS
    from schemas.settings.loading import load_settings

    if kind not in INPUTS:
        raise InputError(f"--kind {kind}: the kinds are {', '.join(INPUTS)}.")
    settings = load_settings(common.workspace / SETTINGS_FILE, common.overrides)
    with terminal.reader_may_leave(sys.stdout):
        check_file(file, kind, settings, pin=pin)


@app.command(sort_key=4)
def run(
    *,
    as_of: Annotated[date | None, DATE] = None,
    direct: Direct = False,
    override: Override = None,
    common: Common = HERE,
) -> Exit:
    """Publish one date.

    Parameters
    ----------
    as_of
        YYYY-MM-DD. By default that of the newest rating or quote, else today.
    """
    from flows.cli.run import run

    return run(common.workspace, common.overrides, as_of, direct=direct, override=override)


@app.command(sort_key=5)
def backfill(
    *,
    first: Annotated[date | None, DATE, Parameter(name="--from")] = None,
    last: Annotated[date | None, DATE, Parameter(name="--to")] = None,
    every: Every = "business-day",
    stale: Flag = False,
    workers: int | None = None,
    dask: str | None = None,
    direct: Direct = False,
    override: Override = None,
    common: Common = HERE,
) -> Exit:
    """Publish many dates, each from what was known on it. Run it again to resume.

    Parameters
    ----------
    first
        YYYY-MM-DD.
    last
        YYYY-MM-DD, included.
    every
        Which dates between them.
    stale
        Instead, go over the dates already published or held; --from and --to are then optional.
    workers
        Run on a local Dask cluster of this many processes.
    dask
        Run on the Dask scheduler at this address, whose workers share the workspace.
    """
    from flows.cli.backfill import backfill_command
    from flows.running.period import Period

    return backfill_command(
        common.workspace,
        common.overrides,
        Period(first, last, every, stale),
        workers=workers,
        dask=dask,
        direct=direct,
        override=override,
    )


@app.command(sort_key=6)
def serve(*, common: Common = HERE) -> None:
    """Run every business day on the schedule in the settings, until stopped."""
    from flows.cli.serve import serve

    serve(common.workspace, common.overrides)


@app.command(sort_key=7)
def status(
    *,
    every_date: Annotated[Flag, Parameter(name="--all", help="List old dates too.")] = False,
    as_json: Json = False,
    common: Common = HERE,
) -> Exit:
    """Show dates, versions, the age of the inputs, and the dates that have gone stale."""
    from flows.cli.status import status

    return status(common.workspace, common.overrides, every_date=every_date, as_json=as_json)


@app.command(sort_key=8)
def diff(
    first: str | None = None,
    second: str | None = None,
    /,
    *,
    as_json: Json = False,
    common: Common = HERE,
) -> None:
    """Say what moved between two dates or versions, and which inputs, settings or code changed.

    Parameters
    ----------
    first
        A date, or a version such as 2017-09-26/v001. By default the latest date.
    second
        The same. Without it, the first is compared with the version or date before it.
    """
    from flows.cli.diff import diff

    diff(common.workspace, first, second, as_json=as_json)


@app.command(sort_key=9)
def verify(as_of: Reference = None, *, recompute: Flag = False, common: Common = HERE) -> Exit:
    """Check every hash, and repair the views.

    Parameters
    ----------
    recompute
        Also rebuild one version from the archive alone, and compare it with what was published.
    """
    from flows.cli.verify import verify

    return verify(common.workspace, as_of, recomputing=recompute)


@app.command(sort_key=10)
def rollback(as_of: str, *, reason: str = "", common: Common = HERE) -> None:
    """Make an earlier version of a date current. Nothing is deleted.

    Parameters
    ----------
    as_of
        A version such as 2017-09-26/v001, or a date for the version before its current one.
    reason
        Kept in the log.
    """
    from tasks.audit.rollback import roll_back

    version, moved = roll_back(Workspace.open(common.workspace), as_of, reason)
    terminal.show(f"{version.name} is {'now' if moved else 'already'} current.")


@app.command(sort_key=11)
def report(
    as_of: Reference = None,
    *,
    standalone: Flag = False,
    xlsx: Flag = False,
    output: Path | None = None,
    common: Common = HERE,
) -> None:
    """Render a published version again, and print where it is.

    Parameters
    ----------
    standalone
        Write one HTML file that can be sent on by itself.
    xlsx
        Write the main tables as a workbook.
    output
        Where to write either, instead of beside the report.
    """
    from flows.cli.report import report

    report(common.workspace, as_of, standalone=standalone, xlsx=xlsx, output=output)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # otherwise the process is some other program's
        tune_process()
    try:
        return int(app(arguments, exit_on_error=False) or 0)
    except CycloptsError:
        return Exit.BAD_INPUT  # cyclopts has said what is wrong
    except KeyboardInterrupt:
        terminal.say("Interrupted. Nothing is lost: the same command carries on from here.")
        return _INTERRUPTED
    except Exception as error:
        if (explained := explain(error)) is None:
            raise
        terminal.say(explained[1])
        return explained[0]
