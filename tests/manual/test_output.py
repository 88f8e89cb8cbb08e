"""docs/output.md says what the tables hold."""

import re

import cellplan
from cellplan.cellcore.tables import schema
from tests.plans import MODELS, four_machines, plan_of
from tests.stores import CROSSED, USUAL
from tests.support import ROOT

TYPES = {
    "text": schema.TEXT,
    "whole": schema.WHOLE,
    "number": schema.NUMBER,
    "flag": schema.FLAG,
    "time": schema.TIME,
}
STARTER = ROOT / "cellplan" / "bundled" / "starter"
PAGE = (ROOT / "docs" / "output.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", PAGE, re.DOTALL | re.MULTILINE))


def columns(section):
    """A row may list several columns of one type, and a table may have the columns of another."""
    if other := re.search(r"the same columns as `(\w+)`(?: but for `(\w+)`)?", SECTIONS[section]):
        return [column for column in columns(other[1]) if column[0] != other[2]]
    rows = re.findall(r"^\| (`.+?`) \| (\w+) \| \S", SECTIONS[section], re.MULTILINE)
    return [(name, TYPES[kind]) for names, kind in rows for name in re.findall(r"\w+", names)]


def test_each_table_has_the_documented_columns_in_order():
    for name, kinds in schema.PLAN_COLUMNS.items():
        common = [] if name == "run" else columns("Every table but run")
        assert [*common, *columns(name)] == list(kinds.items())


def test_the_documented_metrics_are_those_that_plans_have():
    first_cells = re.findall(r"^\| (`.*?) \|", SECTIONS["The metrics' names"], re.MULTILINE)
    documented = set(re.findall(r"\w+", " ".join(first_cells)))
    priced = cellplan.solve(STARTER, settings={"costs.waiting_hour": 1, "costs.discount_rate": 0.1})
    plans = [priced, cellplan.solve(four_machines(USUAL, CROSSED)), *map(plan_of, MODELS)]
    names = (name for plan in plans for name in plan["metrics"]["name"])
    found = {re.sub(r"(?<=saving_if_)\w+(?=_)", "COST", name) for name in names}
    of_a_replan = {"baseline_cost", "best_found_cost", "gain_expected", "gain_low", "gain_high"}

    assert found <= documented
    assert documented - found == {
        *of_a_replan,
        "chance_of_no_gain",
        "baseline_inputs_differ",
        "fuzzy_objective",
    }
