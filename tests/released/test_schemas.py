"""The output tables, the views of `cellplan sql` and the database keep their columns, in order and type."""

import pytest

import cellplan
from tests.released.release import (
    COLUMNS_QUERY,
    FACTS,
    assert_columns_kept,
    database_columns,
    parquet_columns,
)
from tests.stores import small_plant

TABLES, INPUTS = FACTS["tables"], FACTS["inputs"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schemas")
    return cellplan.solve(small_plant(folder / "plant"), out=folder / "out")


@pytest.mark.parametrize("name", TABLES)
def test_a_parquet_file_keeps_its_schema(name, result):
    assert_columns_kept(TABLES[name], parquet_columns(result.path / f"{name}.parquet"))


@pytest.mark.parametrize("name", TABLES)
def test_a_frame_keeps_its_columns_and_dtypes(name, result):
    released = [
        f"{column} {FACTS['dtypes'][kind]}" for column, kind in (c.split(" ", 1) for c in TABLES[name])
    ]
    for frame in (result[name], cellplan.load(result.path)[name]):
        assert_columns_kept(released, [f"{column} {dtype}" for column, dtype in frame.dtypes.items()])


def test_a_plan_keeps_its_report(result):
    assert result.run_id in (result.path / "report.html").read_text("utf-8")


def test_the_views_keep_their_columns(store):
    released = {
        **{
            prefix + name: columns
            for prefix in ("", "latest.", "accepted.")
            for name, columns in (TABLES | INPUTS).items()
        },
        **{name: FACTS["database"][name] for name in ("input_versions", "acceptances")},
        **dict.fromkeys(("latest", "accepted"), TABLES["run"]),
        "runs": [*TABLES["run"], "accepted BOOLEAN"],
    }
    today = dict(cellplan.sql(COLUMNS_QUERY, store=store).to_numpy())
    for name, columns in released.items():
        assert_columns_kept(columns, today[name])


def test_the_database_of_a_new_store_keeps_its_tables(plant, tmp_path):
    cellplan.ingest(plant, store=tmp_path / "new")
    today = database_columns(tmp_path / "new")
    for name, columns in (FACTS["database"] | INPUTS).items():
        assert_columns_kept(columns, today[name])
