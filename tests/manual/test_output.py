"""docs/output.md says what the tables hold."""

import re

from cellplan.cellcore.tables import schema
from tests.plans import MODELS, plan_of
from tests.support import ROOT

TYPES = {
    "text": schema.TEXT,
    "whole": schema.WHOLE,
    "number": schema.NUMBER,
    "flag": schema.FLAG,
    "time": schema.TIME,
}
PAGE = (ROOT / "docs" / "output.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", PAGE, re.DOTALL | re.MULTILINE))


def columns(section):
    rows = re.findall(r"^\| `(\w+)` \| (\w+) \| \S", SECTIONS[section], re.MULTILINE)
    return [(name, TYPES[kind]) for name, kind in rows]


def test_each_table_has_the_documented_columns_in_order():
    for name, kinds in schema.PLAN_COLUMNS.items():
        common = [] if name == "run" else columns("Every table but run")
        assert [*common, *columns(name)] == list(kinds.items())


def test_the_documented_metrics_are_those_that_plans_have():
    first_cells = re.findall(r"^\| (`.*?) \|", SECTIONS["The metrics' names"], re.MULTILINE)
    documented = set(re.findall(r"\w+", " ".join(first_cells)))
    found = {name for model in MODELS for name in plan_of(model)["metrics"]["name"]}

    assert found <= documented
    assert documented - found == {"baseline_cost", "best_found_cost", "fuzzy_objective"}
