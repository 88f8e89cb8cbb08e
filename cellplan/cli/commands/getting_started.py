"""Commands for a first look."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import cellplan
from cellplan import bundled
from cellplan.cli import flags

app = typer.Typer()

DEMO_FOLDER = Path("cellplan-demo")
ExampleArgument = Annotated[
    Literal["job-shop"] | None,
    typer.Argument(
        metavar="[job-shop]", help="`job-shop` is a realistic shop, with a history and a drawing of its hall."
    ),
]


@app.command()
def demo(example: ExampleArgument = None, as_json: flags.JsonOption = False) -> None:
    """Plan a bundled example into ./cellplan-demo."""
    from cellplan.cli.summary import show_files, show_result
    from cellplan.cli.terminal import say, showing_progress

    source, folder = (bundled.JOB_SHOP, DEMO_FOLDER / example) if example else (bundled.DEMO, DEMO_FOLDER)
    if not (plant := folder / "plant").exists():
        bundled.copy_plant(source, plant)
    # Prefect takes longer to start than the small plant takes to solve, so its plan is shown first.
    if is_shown_first := not (example or as_json):
        with showing_progress() as progress:
            result = cellplan.solve(source, progress=progress)
        show_result(result, as_json)
    with showing_progress() as progress:
        result = cellplan.plan(source, store=folder / "store", progress=progress)
    if is_shown_first:
        show_files(result)
    else:
        show_result(result, as_json)
    if not as_json:
        origin = "synthetic" if example else "from Padayachee & Bright 2016"
        say(f"  Plant   {plant} ({origin}; yours to edit)")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the plant to.")],
    example: ExampleArgument = None,
) -> None:
    """Write a small plant to edit, or the job shop."""
    from cellplan.cli.terminal import say

    names = bundled.copy_plant(bundled.JOB_SHOP if example else bundled.STARTER, folder)
    shown = f'"{folder}"' if " " in str(folder) else folder
    say(f"Wrote {', '.join(names)} to {folder}.")
    say("Put your own data in routings.csv and demand.csv. Edit the other files, or delete them. Then:")
    say(f"  cellplan check {shown}")
    say(f"  cellplan plan {shown} --store store")


@app.command()
def check(
    plant: flags.PlantArgument,
    model: flags.ModelOption = None,
    set_: flags.SetOption = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Validate a plant; say what was read and assumed."""
    from cellplan.cli.plant_summary import show_checked

    show_checked(cellplan.check(plant, settings=flags.overrides(set_, model)), as_json)
