"""Two plans side by side, on one page."""

import pandas as pd

from cellplan.cellcore.plan.measures.costs import COST_TERMS
from cellplan.cellcore.tables.differences import cell_changes, figure_changes
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport.facts import Row, RunFacts, rows_of
from cellplan.cellreport.rendering import render
from cellplan.cellreport.words import amount

MAIN_FIGURES = {
    "objective",
    *COST_TERMS,
    *("exceptions", "deficit", "overload_hours", "cell_count", "intracell_trip_share", "efficacy"),
    *("flow_hours", "wip_jobs"),
}


def main_figures(figures: pd.DataFrame) -> list[Row]:
    return [
        row for row in rows_of(figures) if row["name"] in MAIN_FIGURES and (row["before"] or row["after"])
    ]


def comparison_headline(before: Tables, after: Tables) -> str:
    one, other = (RunFacts(tables).run for tables in (before, after))
    what, change = other["objective_name"], other["objective"] - one["objective"]
    if one["objective_name"] != what:
        return f"A and B have different objectives: {one['objective_name']} and {what}"
    if abs(change) <= 1e-9 * abs(one["objective"]):
        return f"A and B have the same {what}"
    return f"B’s {what} is {amount(abs(change))} {'higher' if change > 0 else 'lower'} than A’s"


def comparison_page(before: Tables, after: Tables, names: tuple[str, str], inputs: list[str]) -> str:
    one, other = (
        [(when, str(change)) for when, change in RunFacts(each).changes] for each in (before, after)
    )
    common = set(one) & set(other)
    return render(
        "comparison.html",
        headline=comparison_headline(before, after),
        names=names,
        inputs=inputs,
        figures=main_figures(figure_changes(before, after)),
        cells=rows_of(cell_changes(before, after)),
        moves={side: [(*each, each in common) for each in own] for side, own in (("A", one), ("B", other))},
    )
