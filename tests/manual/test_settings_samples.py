"""The manual's samples of `settings.toml`, each on a plant that it fits."""

import pandas as pd
import pytest

import cellplan
from tests.manual.pages import sample_with
from tests.stores import quantities, small_plant, write


def test_the_rules_for_cells(tmp_path):
    routings = "part,machine\nA,Grinder\nA,Welder\nB,Saw\nX,Saw\n"
    plant = small_plant(tmp_path, settings=sample_with("settings.md", "[cells]"), routings=routings)
    cell = cellplan.solve(plant)["cells"].query("period == '1'").set_index("machine")["cell"]
    assert cell["Grinder"] != cell["Welder"]


@pytest.mark.usefixtures("short_search")
def test_the_hall(tmp_path):
    machines = "machine,zone\nM1,crane\nM2,\nM3,\nM4,\n"
    plant = small_plant(tmp_path, settings=sample_with("floor.md", "[floor]"), machines=machines)
    plan = cellplan.solve(plant)
    assert plan.broken_rules == []
    assert plan["cells"].query("machine == 'M1'")["x"].min() >= 15


def test_the_filters(tmp_path):
    rows = [
        "A,1,5,Standard,Acme",
        "A,1,2,Rush,Acme",
        "A,1,10,Quote,Acme",
        "B,1,9,Rush,Samples",
        "B,1,9,Rush,",
    ]
    demand = "\n".join(["part,period,quantity,Order Type,Customer", *rows])
    plant = small_plant(tmp_path, settings=sample_with("input.md", "[input.keep]"), demand=demand)
    assert quantities(cellplan.solve(plant)["families"]) == {("1", "A"): 7}


def test_the_queries(tmp_path, postgresql):
    postgresql.run("CREATE TABLE routing_lines AS SELECT 'A' item, 10 op_no, 'Saw' centre, 6 run_minutes")
    url = "postgresql://planner:${ERP_PASSWORD}@erp.example.com/erp"
    sample = sample_with("sources.md", "[sources.demand]")
    assert url in sample
    write(tmp_path / "settings.toml", sample.replace(url, postgresql.url))
    write(tmp_path / "order lines.csv", "order_no,item,boxes,pieces_per_box\n1,A,4,25\n")
    pd.DataFrame({"order_no": [1], "due": ["2027-03-15"]}).to_excel(tmp_path / "orders.xlsx", index=False)
    plan = cellplan.solve(tmp_path)
    assert quantities(plan["families"]) == {("2027-03", "A"): 100}
    assert plan["machine_load"][["machine", "load_hours"]].to_numpy().tolist() == [["Saw", 10]]
