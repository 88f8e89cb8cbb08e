"""Commands that work with stored runs."""

from typing import Annotated

import typer

import cellplan
from cellplan.cli import flags

RUN_HELP = "`latest`, `accepted`, or a run's id. The start or the end of the id is enough."

app = typer.Typer()


@app.command()
def runs(
    store: flags.StoreOption,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, and no table.")] = False,
) -> None:
    """List the stored runs, oldest first."""
    from cellplan.cli.history import show_runs

    show_runs(cellplan.runs(store=store), as_json)


@app.command()
def show(
    store: flags.StoreOption,
    run: Annotated[str, typer.Argument(metavar="[RUN]", help=RUN_HELP)] = "latest",
    as_json: flags.JsonOption = False,
) -> None:
    """Show a stored plan."""
    from cellplan.cli.summary import show_result

    show_result(cellplan.show(run, store=store), as_json)


@app.command()
def diff(
    before: Annotated[str, typer.Argument(metavar="A", help=RUN_HELP)],
    after: Annotated[str, typer.Argument(metavar="B", help="The run to compare with it.")],
    store: flags.StoreOption,
    as_json: flags.JsonOption = False,
) -> None:
    """Say what changed from one run to another: the inputs, the moves and the cost."""
    from cellplan.cli.history import show_difference

    show_difference(cellplan.diff(before, after, store=store), as_json)


@app.command()
def accept(
    run: Annotated[str, typer.Argument(metavar="RUN", help="`latest`, a run's id, or a plan's folder.")],
    store: flags.StoreOption,
) -> None:
    """Make a plan the baseline, which later plans keep unless a change pays."""
    from cellplan.cli.terminal import say

    say(f"Accepted run {cellplan.accept(run, store=store)}. Later plans start from it.")
