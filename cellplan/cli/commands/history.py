"""Commands that work with stored runs."""

import typer

app = typer.Typer()
