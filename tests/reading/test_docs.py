"""The input reference and the ERP mappings say what the reader does."""

import re

import pytest

import cellplan
from cellplan.cellcore.plant import limits as plant_limits
from cellplan.cellcore.plant.columns import INPUT_COLUMNS
from cellplan.cellcore.plant.settings import setting_names
from cellplan.reading import limits, read_plant
from cellplan.reading.headers import header_of
from cellplan.reading.vocabulary import PLANT_KINDS
from tests.reading.plants import demand_of, load_minutes, values, write
from tests.support import ROOT


def sections(page):
    _, *pieces = re.split(r"(?m)^##+ (.+)\n", (ROOT / "docs" / page).read_text("utf-8"))
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def table_rows(text):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"(?m)^\|.+", text)[2:]]


def block(text, language):
    return re.search(rf"(?s)```{language}\n(.+?)```", text)[1]


INPUT, ERP = sections("input.md"), sections("erp.md")


@pytest.mark.parametrize("kind", PLANT_KINDS, ids=lambda kind: kind.name)
def test_each_tables_columns_and_their_other_headers(kind):
    listed = table_rows(INPUT[kind.name])
    names = [row[0].strip("*`") for row in listed]
    assert sorted([*names, "site"]) == sorted(kind.columns) and set(INPUT_COLUMNS.get(kind.name, ())) <= set(
        names
    )
    bold = {row[0].strip("*`") for row in listed if row[0].startswith("**")}
    assert bold == {need.split("|")[0] for need in kind.required}
    for name, (_, _, others) in zip(names, listed, strict=True):
        for header in filter(None, others.split(", ")):
            assert name in dict(kind.meanings[header_of(header).whole])


def test_the_limits():
    in_code = [value for name, value in (vars(limits) | vars(plant_limits)).items() if name.isupper()]
    assert [row[1] for row in table_rows(INPUT["Limits"])] == [f"{n:,}" for n in in_code]


def test_every_reading_setting_is_explained():
    named = set(re.findall(r"`(input\.\w+)", "".join(INPUT.values())))
    assert named == {name for name in setting_names() if name.startswith("input.")}


@pytest.mark.parametrize(("language", "machines"), [("text", ["M1", "M2", "M3"]), ("csv", ["Saw", "Lathe"])])
def test_the_matrices(tmp_path, language, machines):
    inputs = read_plant(write(tmp_path, {"m.txt": block(INPUT["Matrices"], language)}) / "m.txt")
    assert values(inputs, "machines", "machine") == machines


def test_the_wide_demand_and_the_mapping(tmp_path):
    files = {
        "routings.csv": "Zeichnung,Ort,te,setup_minutes\n00123,Saw,90,5",
        "demand.csv": block(INPUT["demand"], "csv"),
        "settings.toml": block(INPUT["Your own headers"], "toml"),
    }
    inputs = read_plant(write(tmp_path, files))
    assert demand_of(inputs) == {("00123", "Jan 2027"): 1200, ("00123", "Feb 2027"): 40}
    assert inputs.tables["routings"].dropna(axis=1).to_numpy().tolist() == [["00123", "Saw", 1.5]]


# For 100 drives, and so 200 shafts: each machine's set-up minutes and run minutes.
ERP_MINUTES = {
    "SAP": {"SAW": 30 + 250 * 1.5, "LATHE": 45 + 250 * 4, "BENCH": 15 + 100 * 6},
    "Business Central": {"SAW": 30 + 250 * 1.5, "LATHE": 45 + 250 * 4, "BENCH": 15 + 100 * 6},
    "Odoo": {"SAW": 30 + 200 / 4 * 6, "LATHE": 45 + 200 * 4 / 0.8, "BENCH": 15 + 100 * 6},
    "ERPNext": {"SAW": 60 / 10 * 200 / 4, "LATHE": 45 + 40 / 10 * 200, "BENCH": 100 * 6},
}


@pytest.mark.parametrize("system", [system for system, text in ERP.items() if "```csv" in text])
def test_an_erp_mapping_gives_the_hours_of_its_rows(tmp_path, system):
    files = dict(re.findall(r"(?s)```\w+ (\S+)\n(.+?)```", ERP[system]))
    checked = cellplan.check(
        write(tmp_path, files | {"demand.csv": "part,period,quantity\nDRIVE,2027-01,100"})
    )
    assert load_minutes(checked) == pytest.approx(ERP_MINUTES[system])
    assert not checked.warnings and not any("no table has that header" in n for n in checked.notices)


def test_the_job_shop(tmp_path):
    shop = write(tmp_path, {"shop.txt": block(INPUT["Job-shop instances"], "text")}) / "shop.txt"
    assert load_minutes(cellplan.check(shop)) == pytest.approx({"M0": 50, "M1": 12, "M2": 38})
