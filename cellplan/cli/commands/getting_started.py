"""Commands for a first look."""

from pathlib import Path
from typing import Annotated

import typer

import cellplan
from cellplan import bundled
from cellplan.cli import options

app = typer.Typer()

DEMO_FOLDER = Path("cellplan-demo")


@app.command()
def demo(as_json: options.JsonOption = False) -> None:
    """Plan the bundled example into ./cellplan-demo."""
    from cellplan.cli.summary import show_result
    from cellplan.cli.terminal import say, showing_progress

    plant = DEMO_FOLDER / "plant"
    if not plant.exists():
        bundled.copy_plant(bundled.DEMO, plant)
    with showing_progress() as progress:
        result = cellplan.plan(bundled.DEMO, store=DEMO_FOLDER / "store", progress=progress)
    show_result(result, as_json)
    if not as_json:
        say(f"  Plant   {plant} (from Padayachee & Bright 2016; yours to edit)")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write it to.")]) -> None:
    """Write a small plant to edit."""
    from cellplan.cli.terminal import say

    names = bundled.copy_plant(bundled.STARTER, folder)
    shown = f'"{folder}"' if " " in str(folder) else folder
    say(f"Wrote {', '.join(names)} to {folder}.")
    say("Put your own data in routings.csv and demand.csv. Edit the other files, or delete them. Then:")
    say(f"  cellplan check {shown}")
    say(f"  cellplan plan {shown} --store store")


@app.command()
def check(
    plant: options.PlantArgument,
    model: options.ModelOption = None,
    set_: options.SetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Validate a plant; say what was read and assumed."""
    from cellplan.cli.plant_summary import show_checked

    show_checked(cellplan.check(plant, settings=options.overrides(set_, model)), as_json)
