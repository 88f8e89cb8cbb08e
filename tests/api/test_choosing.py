import json
from functools import cache
from itertools import pairwise

import pytest

import cellplan
from tests.plans import COSTS, PAIRED, four_machines
from tests.stores import CROSSED, filled_store, small_plant
from tests.support import EXAMPLES, frame, run_cli

pytestmark = pytest.mark.usefixtures("short_search")

TODAY = "machine,cell\nM1,1\nM2,1\nM3,2\nM4,2\n"


@cache
def demo_options():
    return cellplan.options(EXAMPLES / "padayachee-bright-2016")


def test_the_demos_options_run_from_doing_nothing_to_the_optimum_and_none_is_dominated():
    rows = demo_options().options

    assert rows["objective"].iloc[[0, -1]].tolist() == [351_440, 225_710]
    assert len(rows) >= 6
    for cheaper, dearer in pairwise(rows.itertuples()):
        assert cheaper.investment < dearer.investment
        assert cheaper.objective > dearer.objective


def test_better_balance_costs_more():
    rows = demo_options().balance

    assert len(rows) > 1
    assert rows["imbalance"].is_monotonic_decreasing
    assert rows["objective"].is_monotonic_increasing


def test_the_command_writes_whole_plans_and_a_page(tmp_path):
    plant = small_plant(tmp_path / "plant", {"1": CROSSED}, layout=TODAY)
    options = json.loads(run_cli("options", plant, "--out", tmp_path / "out", "--json").stdout)["options"]

    assert [(each["investment"], each["moves"], each["objective"]) for each in options] == [
        (0, 0, 2001),
        (200, 2, 410),
    ]
    assert [cellplan.evaluate(plant, each["path"]).objective for each in options] == [2001, 410]
    assert options[1]["name"] in (tmp_path / "out" / "options.html").read_text("utf-8")


def test_an_options_folder_can_be_accepted(tmp_path):
    store = filled_store(tmp_path, periods={"1": CROSSED}, layout=TODAY)
    nothing = cellplan.options(tmp_path / "plant", out=tmp_path / "out").options["path"].iloc[0]
    run_id = cellplan.accept(nothing, store=store.path)

    accepted = cellplan.show("accepted", store=store.path)
    assert (accepted.run_id, accepted.objective) == (run_id, 2001)


def test_a_comparison_names_the_cost_that_differed(tmp_path):
    plant, sizes = four_machines(CROSSED, layout=frame("machine cell", *PAIRED.items())), {"cells.count": 2}
    for name, move in (("a", 100), ("b", 5000)):
        settings = COSTS | sizes | {"cells.max_machines": 2, "costs.move": move}
        cellplan.solve(plant, settings=settings, out=tmp_path / name)
    both = cellplan.compare(tmp_path / "a", tmp_path / "b", out=tmp_path)

    assert both.inputs[0].startswith("The setting costs.move was 100, and")
    assert both.inputs[1:] == ["The move costs differ."]
    assert both.figures.set_index("name")["change"][["objective", "moves"]].tolist() == [1591, -200]
    assert len(both.actions) == 2
    assert "costs.move" in both.path.read_text("utf-8")


def test_options_are_for_the_integrated_model():
    with pytest.raises(cellplan.InputError, match="integrated"):
        cellplan.options(four_machines(CROSSED), settings={"model": "efficacy"})
