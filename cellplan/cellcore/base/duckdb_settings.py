"""The settings of a DuckDB connection, which both the reader and the store need."""

from typing import Any


def set_up(connection: Any) -> None:
    connection.execute("SET TimeZone = 'UTC'")
    # In a notebook without ipywidgets the bar is off, and even turning it off is an error.
    if connection.execute("SELECT current_setting('enable_progress_bar')").fetchone()[0]:
        connection.execute("SET enable_progress_bar = false")


def sandbox(connection: Any) -> None:
    """Make a connection safe for a user's query. No setting can be changed afterwards."""
    set_up(connection)
    connection.execute("""
        SET python_enable_replacements = false;
        SET autoinstall_known_extensions = false;
        SET autoload_known_extensions = false;
        SET enable_external_access = false;
        SET lock_configuration = true;
    """)
