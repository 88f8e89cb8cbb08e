"""Writing a plan with its report."""

from pathlib import Path

from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport import html_report
from cellplan.storage.plan_folder import write_tables
from cellplan.storage.store import Store


def write_plan(tables: Tables, folder: Path) -> None:
    """To a user's own folder."""
    write_tables(tables, folder, html_report(tables))


def publish_plan(tables: Tables, store: Store) -> Path:
    return store.publish(tables, html_report(tables))
