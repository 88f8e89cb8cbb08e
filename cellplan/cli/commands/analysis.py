"""Commands that query and export stored plans."""

from pathlib import Path
from typing import Annotated

import typer

import cellplan
from cellplan.cli import flags

app = typer.Typer()


@app.command()
def sql(
    query: Annotated[
        str,
        typer.Argument(
            metavar="QUERY", help='One DuckDB query, as in "FROM latest.cells"; - reads it from stdin.'
        ),
    ],
    store: flags.StoreOption,
    format_: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="table (the default), csv, json or parquet."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write to a file, in the format that its name ends in."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
) -> None:
    """Query all stored runs and input versions. "SHOW TABLES" lists what there is."""
    from cellplan.cli.query_output import run_and_write

    run_and_write(query, store, "json" if as_json else format_, out)


@app.command()
def export(
    run: Annotated[
        str,
        typer.Argument(
            metavar="[RUN]", help="`latest`, `accepted` or a run's id; or, with no store, a plan's folder."
        ),
    ] = "latest",
    store: Annotated[Path | None, typer.Option(metavar="DIR", help="The store that holds the run.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="NAME.xlsx, NAME.html, NAME.dxf, NAME.svg, or a folder for CSV files."
        ),
    ] = None,
    format_: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="xlsx, csv, html, dxf or svg, if --out does not say."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
    period: Annotated[
        str | None, typer.Option(metavar="NAME", help="The period that a dxf or svg shows; else the first.")
    ] = None,
) -> None:
    """Write a run as a workbook, CSV or a CAD drawing, to edit and evaluate; or draw its report or floor."""
    from cellplan.cli.terminal import say

    say(f"Wrote {cellplan.export(run, out, store=store, format=format_, overwrite=overwrite, period=period)}")
