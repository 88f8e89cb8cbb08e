"""Commands that query and export stored plans."""

import typer

app = typer.Typer()
