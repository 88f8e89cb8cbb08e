"""Commands that plan into a store, and the service."""

import typer

app = typer.Typer()
