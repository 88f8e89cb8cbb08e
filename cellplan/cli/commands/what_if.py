"""Commands that need no store."""

from pathlib import Path
from typing import Annotated

import typer

import cellplan
from cellplan.cli import flags

app = typer.Typer()


@app.command()
def solve(
    plant: flags.PlantArgument,
    out: flags.OutOption = None,
    model: flags.ModelOption = None,
    method: flags.MethodOption = None,
    time_limit: flags.TimeLimitOption = None,
    seed: flags.SeedOption = None,
    set_: flags.SetOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Plan with no Prefect and no store, for a quick what-if."""
    from cellplan.cli.interruption import ctrl_c_ends_search
    from cellplan.cli.summary import show_result
    from cellplan.cli.terminal import showing_progress

    settings = flags.overrides(set_, model, method, time_limit, seed)
    with ctrl_c_ends_search(), showing_progress() as progress:
        result = cellplan.solve(plant, settings=settings, out=out, progress=progress)
    show_result(result, as_json)


@app.command()
def evaluate(
    plant: Annotated[
        Path, typer.Argument(metavar="PLANT", help="The plant, or the store that the plan was exported from.")
    ],
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan's folder, workbook, cells file or DXF drawing.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder to write the scored plan to.")
    ] = None,
    model: flags.ModelOption = None,
    set_: flags.SetOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Score a plan made elsewhere, and list the rules that it breaks (then exit 1)."""
    from cellplan.cli.summary import show_result
    from cellplan.cli.terminal import showing_progress

    with showing_progress():
        result = cellplan.evaluate(plant, plan, settings=flags.overrides(set_, model), out=out)
    show_result(result, as_json)
    if result.broken_rules:
        raise typer.Exit(1)


@app.command()
def backtest(
    plant: flags.PlantArgument,
    periods: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The last periods to hold back; else forecast.periods, or 12 but at most half."
        ),
    ] = None,
    out: flags.OutOption = None,
    time_limit: flags.TimeLimitOption = None,
    seed: flags.SeedOption = None,
    set_: flags.SetOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Plan from the earlier part of the history, and score the plan on the later part."""
    from cellplan.cli.backtest_summary import show_backtest
    from cellplan.cli.terminal import showing_progress

    settings = flags.overrides(set_, time_limit=time_limit, seed=seed)
    with showing_progress() as progress:
        test = cellplan.backtest(plant, periods=periods, settings=settings, out=out, progress=progress)
    show_backtest(test, as_json)
