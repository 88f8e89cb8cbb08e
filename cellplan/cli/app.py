"""The `cellplan` command."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

import cellplan
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.cli.commands import analysis, choosing, getting_started, history, service, upkeep, what_if
from cellplan.flows.prefect_files import never_read_settings_files

BAD_INPUT, FAILURE = 2, 1

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for commands in (getting_started, what_if, choosing, service, history, upkeep, analysis):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cellplan {cellplan.__version__}")
        raise typer.Exit


@app.callback()
def _cellplan(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan manufacturing cells from routings and demand: which cells, what to move or buy, and when."""


def main() -> None:
    # Our libraries make many objects and little garbage. Looking for it costs a second of each `plan`.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    # Pydantic would read every installed package's metadata, for plugins that we do not use.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Arrow's own allocator keeps what it frees, which adds an eighth to a large plan's memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    never_read_settings_files()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot write every name
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="cellplan")
    except InputError as error:
        several = len(error.faults) > 1
        lines = "".join(f"\n  - {fault}" for fault in error.faults)
        _fail(f"{len(error.faults)} faults in the input:{lines}" if several else str(error), BAD_INPUT)
    except (CellplanError, OSError) as error:
        _fail(str(error), FAILURE)


def _fail(message: str, status: int) -> None:
    from cellplan.cli.terminal import warn

    warn(f"Error: {message}")
    sys.exit(status)
