"""Commands that plan into a store, and the service."""

import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import cellplan
from cellplan.cli import flags

app = typer.Typer()


@app.command()
def plan(
    store: flags.StoreOption,
    plant: Annotated[
        Path | None,
        typer.Argument(metavar="[PLANT]", help=f"{flags.PLANT_HELP} Without it, the stored plant."),
    ] = None,
    model: flags.ModelOption = None,
    method: flags.MethodOption = None,
    time_limit: flags.TimeLimitOption = None,
    seed: flags.SeedOption = None,
    set_: flags.SetOption = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Plan as if no plan were accepted.")] = False,
    repeat: Annotated[
        str | None, typer.Option(metavar="RUN", help="Run a stored run again: its inputs, settings and seed.")
    ] = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Store a plant, plan it as Prefect flows, and publish the plan."""
    from cellplan.cli.summary import show_result
    from cellplan.cli.terminal import showing_progress

    settings = flags.overrides(set_, model, method, time_limit, seed)
    with showing_progress() as progress:
        result = cellplan.plan(
            plant, store=store, settings=settings, fresh=fresh, repeat=repeat, progress=progress
        )
    show_result(result, as_json)


@app.command()
def ingest(
    store: flags.StoreOption,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Tables, workbooks, a settings.toml, or a folder. With none, and no --set: the sources.",
        ),
    ] = None,
    merge: Annotated[
        bool, typer.Option("--merge", help="Demand replaces only its own rows, not its whole periods.")
    ] = False,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting to store with the data. May be repeated."),
    ] = None,
    as_json: flags.JsonOption = False,
) -> None:
    """Store new data as an input version, and announce the change."""
    from cellplan.cli.terminal import bullets, say, showing_progress

    settings = flags.overrides(set_)
    with showing_progress() as progress:
        ingested = cellplan.ingest(
            files or [], store=store, merge=merge, settings=settings, progress=progress
        )
    if as_json:
        print(json.dumps(asdict(ingested)))
    else:
        say(ingested)
        bullets("Worth knowing", ingested.notices)


@app.command()
def serve(
    store: Annotated[
        list[Path], typer.Option(metavar="DIR", help=f"{flags.STORE_HELP} Repeat it for several plants.")
    ],
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port of Prefect's UI; 0 takes a free one.")
    ] = 4200,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback, it needs PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
    cron: Annotated[
        str, typer.Option(metavar="LINE", help="When to replan, whether or not anything has changed.")
    ] = "0 6 * * 1",
    timezone: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of --cron, as in Europe/Berlin; else this computer's.")
    ] = None,
    set_: flags.SetOption = None,
) -> None:
    """Replan on a schedule and on every change, and watch the inbox."""
    from cellplan.cli.terminal import plain
    from cellplan.flows import service

    terminal = sys.stdout

    def log(message: str) -> None:
        terminal.write(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {plain(message)}\n")  # at once, for two threads
        terminal.flush()

    chosen = service.ServiceOptions(host, port, cron, timezone, flags.overrides(set_))
    with redirect_stdout(None):  # Prefect's runner prints tracebacks when it loses its server
        service.serve(store, chosen, log)
