"""Commands for choosing between plans."""

from pathlib import Path
from typing import Annotated

import typer

import cellplan
from cellplan.cli import flags

app = typer.Typer()


@app.command()
def options(
    plant: Annotated[Path | None, typer.Argument(metavar="[PLANT]", help=flags.PLANT_HELP)] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the page and the options' plans.")
    ] = None,
    store: flags.OptionalStoreOption = None,
    time_limit: flags.TimeLimitOption = None,
    seed: flags.SeedOption = None,
    set_: flags.SetOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Find the best plan for each level of spending, from doing nothing to the best of all."""
    from cellplan.cli.choices import show_options
    from cellplan.cli.terminal import showing_progress

    settings = flags.overrides(set_, time_limit=time_limit, seed=seed)
    with showing_progress() as progress:
        found = cellplan.options(plant, store=store, settings=settings, out=out, progress=progress)
    show_options(found, as_json)


@app.command()
def compare(
    before: Annotated[str, typer.Argument(metavar="A", help="A plan's folder, or a run in the store.")],
    after: Annotated[str, typer.Argument(metavar="B", help="The plan to compare with it.")],
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="An .html file for the page, or a folder for it.")
    ] = None,
    store: flags.OptionalStoreOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Show two plans side by side: their inputs, costs, cells, moves, loads and flow times."""
    from cellplan.cli.choices import show_comparison

    show_comparison(cellplan.compare(before, after, store=store, out=out), as_json)
