"""What cellplan 0.1.0 (commit a243411) released, and how to describe today's code in the same terms.

The files in `0.1.0/` were recorded from that commit. Never record them again: a later release may add to
what they list, but may not remove or change any of it.
"""

import inspect
import json
import shutil
import tomllib
from pathlib import Path

import duckdb
from typer.testing import CliRunner

from cellplan.cli.app import app

RECORDS = Path(__file__).with_name("0.1.0")
FACTS = tomllib.loads((RECORDS / "facts.toml").read_text("utf-8"))

# The runs in store.zip. Tests name them by id, since `latest` depends on the clock once a run is added.
ACCEPTED, REPLAN = "20261224-054042-a5f809", "20261224-054115-27c0e0"
FORECAST = "part,period,quantity\nPin,Q4,700\n"


def unpack_store(folder):
    """The plant of `cellplan init` over Q1 to Q4: an accepted plan, a new forecast, and its replan.

    The command line wrote it. `.work` keeps its locks and cached formations, but not Prefect's records.
    """
    shutil.unpack_archive(RECORDS / "store.zip", folder / "store")
    return folder / "store"


def assert_kept(released, today):
    """Today's mapping has every released entry, unchanged."""
    assert {key: today.get(key, "(missing)") for key in released} == released


def assert_columns_kept(released, today):
    """Both are lists of "name TYPE". New columns may stand anywhere."""
    assert [column for column in today if column in released] == released


def printed_json(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def json_keys(value, path=""):
    """Each key with its value's type, as in "tables.demand.rows int". Lists add `[]` to the path."""
    keys = {f"{path} {'null' if value is None else type(value).__name__}"} if path else set()
    if isinstance(value, dict) and path != "metrics":
        for key, item in value.items():
            keys |= json_keys(item, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            keys |= json_keys(item, f"{path}[]")
    return keys


def assert_json_kept(released, value):
    """`released` lists keys as `json_keys` does. One that has no type there may have any."""
    today = json_keys(value)
    assert set(released) - today - {key.split()[0] for key in today} == set()


def command_parameters(command):
    """A description of each flag by its spelling, and of each argument by its position from 1."""
    described, position = {}, 0
    for parameter in command.params:
        words = [parameter.bare_type()]
        if parameter.required:
            words.append("required")
        elif parameter.default is not None:
            words.append(f"default {parameter.default}")
        if parameter.param_type_name == "argument":
            position += 1
            spellings = [str(position)]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        described |= dict.fromkeys(spellings, ", ".join(words))
    return described


def call_parameters(function):
    """Those that may be given by position, and those that need their name, each with its default."""
    described = {"positional": [], "keyword": []}
    for parameter in inspect.signature(function).parameters.values():
        text = str(parameter.replace(annotation=parameter.empty))
        if parameter.kind == parameter.POSITIONAL_ONLY:
            text += " /"
        described["keyword" if parameter.kind == parameter.KEYWORD_ONLY else "positional"].append(text)
    return described


def parquet_columns(file):
    with duckdb.connect() as connection:
        rows = connection.execute("DESCRIBE FROM read_parquet(?)", [str(file)]).fetchall()
    return [f"{name} {kind}" for name, kind, *_ in rows]


COLUMNS_QUERY = """
    SELECT if(table_schema = 'main', '', table_schema || '.') || table_name AS name,
           list(column_name || ' ' || data_type ORDER BY ordinal_position) AS columns
    FROM information_schema.columns GROUP BY ALL
"""


def database_columns(store):
    with duckdb.connect(store / "plant.duckdb", read_only=True) as connection:
        return dict(connection.execute(COLUMNS_QUERY).fetchall())
