"""Commands that look after a store and its service."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import cellplan
from cellplan.cli import flags

if TYPE_CHECKING:
    from cellplan.tasks.pruning import Pruning

NEEDS_ATTENTION = 1

app = typer.Typer()


@app.command()
def status(
    store: flags.StoreOption,
    overdue: Annotated[
        int,
        typer.Option(metavar="MINUTES", min=0, max=10**6, help="How long a plan may be owed; 30 unless set."),
    ] = 30,
    as_json: flags.JsonOption = False,
) -> None:
    """Say whether the service is alive and keeps up. The exit status is 1 if it needs attention."""
    from cellplan.cli.upkeep import print_json, show_status

    found = cellplan.status(store=store, overdue_minutes=overdue)
    (print_json if as_json else show_status)(found)
    raise typer.Exit(0 if found.ok else NEEDS_ATTENTION)


@app.command()
def prune(
    store: flags.StoreOption,
    keep: Annotated[
        int | None, typer.Option(metavar="N", help="Keep the newest N runs and the newest N input versions.")
    ] = None,
    older_than: Annotated[
        float | None, typer.Option(metavar="DAYS", help="Remove only what is older than this.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Remove them without asking.")] = False,
    as_json: flags.JsonOption = False,
) -> None:
    """Show the old runs and input versions, and remove them if you agree. The accepted plan stays."""
    from cellplan.cli.terminal import warn
    from cellplan.cli.upkeep import print_json, show_outcome, show_pruning

    def confirm(pruning: "Pruning") -> bool:
        if as_json:
            return yes
        show_pruning(pruning)
        may_ask = sys.stdin.isatty() and bool(pruning.runs or pruning.input_versions)
        return yes or (may_ask and typer.confirm("Remove them? This cannot be undone."))

    pruned = cellplan.prune(
        store=store, keep=keep, older_than_days=older_than, confirm=confirm, progress=warn
    )
    (print_json if as_json else show_outcome)(pruned)
