"""The recipes for public files. Each expected figure is worked out here, from the files or by hand."""

import csv
import shutil
from collections import Counter, defaultdict

import pytest

import cellplan
from tests.reading.plants import joined, load_minutes, write
from tests.support import EXAMPLES, SHARED, needs_shared

pytestmark = needs_shared
PUBLIC = SHARED / "cases" / "public"


def plant(folder, recipe, files):
    for file in files:
        shutil.copyfile(file, folder / file.name)
    shutil.copyfile(EXAMPLES / "recipes" / f"{recipe}.toml", folder / "settings.toml")
    return folder


def records(file, separator=","):
    return list(csv.DictReader(file.read_text().splitlines(), delimiter=separator))


def test_frepples_chairs_from_a_workbook_for_each_sheet(tmp_path):
    files = [file for file in (PUBLIC / "frepple").iterdir() if "-" not in file.name]
    checked = cellplan.check(plant(tmp_path, "frepple", files))
    for period, chairs in {"2019-06": 30 + 40 + 40, "2019-07": 50 + 90}.items():
        assert load_minutes(checked, period) == pytest.approx(
            {
                "saw": 4 * chairs * 20,
                "assembly line": chairs * 60,
                "Apply varnish for chair": chairs * 30,
                "Drying varnish for chair": 360,
            }
        )
    assert checked.tables["routings"]["labour_minutes"].sum() == 20 + 60 + 30 and not checked.warnings


@pytest.mark.parametrize(
    ("name", "minutes", "machines"),
    [
        ("operation-routing", {"GRIND": 60, "PAINT": 60, "DRY": 360}, ["GRIND", "PAINT", "DRY"]),
        ("resource-alternate", {"machine A": (120 + 300 * 60) / 1.2}, ["machine A", "machine B"]),
        (
            "resource-efficiency",
            {"new machine": 2 * (120 + 250 * 60) / 1.2},
            ["new machine", "old machine"] * 2,
        ),
    ],
)
def test_frepples_workbooks_each_beside_the_others(tmp_path, name, minutes, machines):
    checked = cellplan.check(plant(tmp_path, "frepple", (PUBLIC / "frepple").iterdir()) / f"{name}.xlsx")
    assert load_minutes(checked) == pytest.approx(minutes) and not checked.warnings
    assert checked.tables["routings"]["machine"].tolist() == machines


@pytest.mark.parametrize("cascading", [True, False])
def test_smt2020(tmp_path, cascading):
    folder, lots, minutes = PUBLIC / "smt2020", Counter(), Counter()
    for order in records(folder / "order.txt", "\t"):
        lots[order["PART"]] += 28 * 24 * 60 / float(order["REPEAT"])
    for part in records(folder / "part.txt", "\t"):
        for step in records(folder / part["ROUTEFILE"], "\t"):
            runs = {"per_piece": 25, "per_lot": 1}.get(step["PTPER"]) or 25 / float(step["BATCHMX"])
            time = float((cascading and (step["PartInterval"] or step["BatchInterval"])) or step["PTIME"])
            minutes[step["STNFAM"]] += (
                lots[part["PART"]] * float(step["StepPercent"] or 100) / 100 * runs * time
            )
    settings = plant(tmp_path, "smt2020", folder.iterdir()) / "settings.toml"
    settings.write_text(settings.read_text("utf-8").replace("if(true", f"if({cascading}"), "utf-8")
    checked = cellplan.check(tmp_path)
    assert load_minutes(checked) == pytest.approx(dict(minutes)) and not checked.warnings
    tools = records(folder / "tool.txt.1l", "\t")
    assert (checked.copies, len(checked.tables["routings"])) == (sum(float(t["STNQTY"]) for t in tools), 4013)
    # The fab was built to meet its demand, which it can only because its tools cascade.
    assert (checked.hours["load_hours"] <= checked.hours["capacity_hours"]).all() == cascading


def test_adventure_works(tmp_path):
    """Each made product gets a minute on a machine of its own, so that minutes count its pieces."""
    folder = PUBLIC / "adventure-works"
    products, lines = records(folder / "Product.csv"), records(folder / "BillOfMaterials.csv")
    made = {row["ProductID"]: row["ProductNumber"] for row in products if row["MakeFlag"] == "True"}
    sold = sorted({line["ComponentID"] for line in lines if not line["ProductAssemblyID"]} & set(made))
    days = {"2010-04": "2010-04-15", "2011-01": "2011-01-15"}  # no line begins or ends in these months
    routings = [("part", "step", "machine", "run_minutes"), *((p, 1, f"for {p}", 1) for p in made.values())]
    demand = [("part", "period", "quantity"), *((made[item], month, 3) for item in sold for month in days)]
    write(tmp_path, {"routings.csv": joined(routings), "demand.csv": joined(demand)})
    checked = cellplan.check(plant(tmp_path, "adventure-works", folder.iterdir()))
    for month, day in days.items():
        components, pieces = defaultdict(list), Counter()
        for line in lines:
            if line["StartDate"] <= day <= (line["EndDate"] or day):
                components[line["ProductAssemblyID"]].append(
                    (line["ComponentID"], float(line["PerAssemblyQty"]))
                )
        needs = [(item, 3) for item in sold]
        for item, quantity in needs:
            pieces[item] += quantity
            needs += [(component, quantity * each) for component, each in components[item]]
        expected = {f"for {made[item]}": quantity for item, quantity in pieces.items() if item in made}
        assert load_minutes(checked, month) == pytest.approx(expected) and len(expected) > len(sold)
