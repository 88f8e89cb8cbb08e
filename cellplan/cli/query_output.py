"""A query's result, on the terminal or in a file."""

import sys
from pathlib import Path

import pyarrow as pa

from cellplan.api.querying import sql_as_arrow
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import counted
from cellplan.cli import terminal
from cellplan.storage import exporting

FORMATS = ("table", "csv", "json", "parquet")
MOST_ROWS_SHOWN = 200


def run_and_write(query: str, store: Path, asked_format: str | None, out: Path | None) -> None:
    format_ = exporting.chosen_format(
        asked_format, "table" if out is None else out.suffix[1:] or "csv", FORMATS
    )
    if out is None and format_ == "parquet":
        raise input_error("Parquet is not text. Name a file with --out.")
    if out is not None:
        if format_ == "table":
            raise input_error("a table is for the terminal. Write csv, json or parquet to a file.")
        exporting.check_targets([out], overwrite=True)
    result = sql_as_arrow(sys.stdin.read() if query == "-" else query, store)
    if format_ == "table":
        _show(result)
    elif out is None:
        sys.stdout.buffer.write(_encoded(result, format_, "utf-8"))
    else:
        exporting.write_file(out, _encoded(result, format_, exporting.CSV_ENCODING))
        terminal.say(f"Wrote {counted(result.num_rows, 'row')} to {out}")


def _encoded(result: pa.Table, format_: str, csv_encoding: str) -> bytes:
    if format_ == "csv":
        return exporting.as_csv(exporting.as_frame(result)).encode(csv_encoding)
    return exporting.as_json(result).encode() if format_ == "json" else exporting.as_parquet(result)


def _show(result: pa.Table) -> None:
    names = result.column_names
    rows = [list(map(_written, row.values())) for row in result.slice(0, MOST_ROWS_SHOWN).to_pylist()]
    width = sum(2 + max(map(len, column)) for column in zip(names, *rows, strict=True))
    if not rows or width <= terminal.width():
        is_number = (pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in result.schema.types)
        terminal.table(names, rows, right=[column for column, number in enumerate(is_number) if number])
    else:  # too wide for a line, so a row runs downwards
        for number, row in enumerate(rows, start=1):
            terminal.table([f"row {number}", ""], zip(names, row, strict=True))
    if result.num_rows > len(rows):
        terminal.warn(f"The first {len(rows)} of {result.num_rows:,} rows. --format csv gives all.")
    elif not rows:
        terminal.warn("No rows.")


def _written(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
