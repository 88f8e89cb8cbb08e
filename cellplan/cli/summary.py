"""A plan as an answer on the terminal."""

import json
from collections.abc import Callable, Iterable
from operator import itemgetter

from cellplan.api.result import Result
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.tables.schema import REALISED, promise_columns
from cellplan.cellreport import certainty
from cellplan.cellreport.answer import answer, headline
from cellplan.cellreport.facts import WARNINGS_TITLE, Action, Row, RunFacts, grouped
from cellplan.cellreport.words import amount, percent, period_name
from cellplan.cli.json_output import full_path, records
from cellplan.cli.terminal import bullets, heading, narrow, paragraph, say, table, width
from cellplan.storage.plan_folder import REPORT_FILE

MOST_ROWS = 16
MOST_OVERLOADS = 6
MOST_PERIODS = 12
MOST_MACHINES_IN_A_ROW = 16


def show_result(result: Result, as_json: bool) -> None:
    facts = RunFacts(result.tables)
    if as_json:
        print(json.dumps(_as_object(result, facts), allow_nan=False))
        return
    with narrow():
        _show(result, facts)


def _show(result: Result, facts: RunFacts) -> None:
    paragraph(headline(facts), style="bold")
    if result.warnings:
        bullets(WARNINGS_TITLE, result.warnings)
        say()
    for sentences in answer(facts):
        paragraph(sentences)
    bullets("Broken rules", result.broken_rules)
    bullets("Since the accepted plan", facts.listed("changes"))
    show_realised(facts.realised, "The accepted plan")
    _cells(facts)
    _actions(facts)
    _costs(facts)
    _loads(facts)
    _people(facts)
    _overloads(facts)
    bullets("Assumed", result.assumptions)
    bullets("Worth knowing", facts.lesser_notices)
    show_files(result)


def show_files(result: Result) -> None:
    if result.path is not None:
        heading("Files")
        say(f"  Tables  {result.path}")
        say(f"  Report  {result.path / REPORT_FILE}")


def _as_object(result: Result, facts: RunFacts) -> dict[str, object]:
    of_the_run = ("run_id", "model", "method", "objective", "bound", "status", "seconds")
    return (
        {key: facts.run[key] for key in of_the_run}
        | {
            "path": full_path(result.path),
            "metrics": result.metrics,
            "time_limit_reached": bool(facts.run["time_limit_reached"]),
            "verdict": facts.run["verdict"],
            "broken_rules": result.broken_rules,
            "assumptions": result.assumptions,
            "notices": result.notices,
            "warnings": result.warnings,
        }
        | ({"realised": records(result[REALISED])} if facts.realised else {})
    )


def _some_rows(
    header: list[str], rows: list[list[str]], right: Iterable[int], rest: str, most: int = MOST_ROWS
) -> None:
    table(header, rows[:most], right)
    if len(rows) > most:
        say(f"  and {len(rows) - most:,} more, in the {rest} table")


def _cells(facts: RunFacts) -> None:
    families = facts.tables["families"]
    first = int(families["period_number"].min())
    parts = families[families["period_number"] == first].groupby("cell")["part"].nunique()
    cells = grouped((copy for copy in facts.copies if copy["period_number"] == first), "cell")
    rows = [
        [cell, str(parts.get(cell, 0)), listed((copy["name"] for copy in copies), MOST_MACHINES_IN_A_ROW)]
        for cell, copies in cells.items()
    ]
    heading(f"Cells in {period_name(facts.periods[first - 1])}" if len(facts.periods) > 1 else "Cells")
    _some_rows(["Cell", "Parts", "Machines"], rows, [1], "cells")


def _actions(facts: RunFacts) -> None:
    if not facts.actions:
        return
    heading("What to do, in this order")
    shown = facts.actions if len(facts.actions) <= MOST_ROWS else facts.actions[: MOST_ROWS - 1]
    rows = [_action_row(step, action) for step, action in enumerate(shown, start=1)]
    if later := facts.actions[len(shown) :]:
        rows.append(_later_actions_row(later, shown[-1].running_saving))
    first, last = (
        [["", "", words, "", amount(added), amount(total), ""] for words, added, total in lines]
        for lines in (certainty.opening(facts), certainty.reconciling(facts))
    )
    is_ordered = any(action.running_saving is not None for action in facts.actions)
    is_tried = any(action.pays_in_share is not None for action in facts.actions)
    header = ["", "Period", "Action", "Cost"]
    header += ["Adds", "Total", "Chance"] if is_tried else ["Adds", "Total"] if is_ordered else []
    table(header, (row[: len(header)] for row in [*first, *rows, *last]), [0, 3, 4, 5, 6])
    if is_ordered:
        shares = " Chance is the share of the futures in which the plan is better with the step." * is_tried
        paragraph(f"Total {' '.join(certainty.reading_the_totals(facts))}{shares}", "  ", style="dim")
    for step, action in enumerate(shown, start=1):
        if action.broken_without:
            paragraph(f"Step {step} is needed, or else in {action.broken_without}.", "  ", style="dim")


def _action_row(step: int, action: Action) -> list[str]:
    total = "≈" * bool(action.estimated) + amount(action.running_saving)
    share = certainty.NEEDED if action.broken_without else percent(action.pays_in_share)
    what = "; ".join(map(str, action.changes))
    return [str(step), action.period, what, amount(action.cost), amount(action.added_saving), total, share]


def _later_actions_row(later: list[Action], total_before: float | None) -> list[str]:
    cost, total = sum(action.cost for action in later), later[-1].running_saving
    added = None if total is None or total_before is None else total - total_before
    return ["", "", f"and {len(later):,} more, in the report", amount(cost), amount(added), amount(total), ""]


def show_realised(realised: list[Row], plan: str) -> None:
    if realised:
        by = realised[-1]["judged_by"]
        rows = [[row["period"], *(amount(row[name]) for name in promise_columns(by))] for row in realised]
        heading(f"{plan}’s {by} so far")
        table(["Up to", "Promised", "Likely from", "to", "Realised"], rows[-MOST_PERIODS:], range(1, 5))


def _costs(facts: RunFacts) -> None:
    terms = [
        f"{term} {amount(cost)}" for term in facts.listed("cost_terms") if (cost := facts.metrics.get(term))
    ]
    if len(terms) > 1:
        heading("The cost")
        paragraph(", ".join(terms), "  ")


def _loads(facts: RunFacts) -> None:
    loads = facts.tables["cell_load"]
    show: Callable[[float | None], str]
    if loads["utilisation"].gt(0).any():
        title, column, show = "utilisation", "utilisation", percent
    elif loads["load_hours"].gt(0).any():
        title, column, show = "hours", "load_hours", amount
    else:
        title, column, show = "pieces in its family", "quantity", amount
    values = {(row["cell"], row["period"]): row[column] for row in facts.rows("cell_load")}
    column_width = 2 + max(5, *map(len, facts.periods))
    periods = facts.periods[: min(MOST_PERIODS, max(1, (width() - 12) // column_width))]
    rows = [
        [cell, *(show(values.get((cell, p))) for p in periods)]
        for cell in facts.cells
        if cell in set(loads["cell"])
    ]
    heading(f"Load on each cell ({title}), by period")
    _some_rows(["Cell", *periods], rows, range(1, len(periods) + 1), "cell_load")
    if later := len(facts.periods) - len(periods):
        say(f"  and {counted(later, 'later period')}, in the cell_load table")


def _people(facts: RunFacts) -> None:
    staffed = grouped((row for row in facts.rows("cell_load") if row["people"]), "cell")
    rows = []
    for cell, periods in staffed.items():
        people, hours = ([row[name] for row in periods] for name in ("people", "labour_hours"))
        busy = sum(hours) / sum(row["labour_hours"] / row["labour_utilisation"] for row in periods)
        needed = " to ".join(map(str, sorted({min(people), max(people)})))
        rows.append([cell, amount(sum(hours)), needed, percent(busy)])
    if rows:
        heading("Operators")
        _some_rows(["Cell", "Labour hours", "People", "Busy"], rows, [1, 2, 3], "cell_load")


def _overloads(facts: RunFacts) -> None:
    pool_of = itemgetter("period", "cell", "machine")
    rows = [
        [*pool_of(row), amount(row["overload_hours"]), percent(row["utilisation"])] for row in facts.overloads
    ]
    if rows:
        heading("Overload")
        header = ["Period", "Cell", "Machine", "Hours over", "Utilisation"]
        _some_rows(header, rows, [3, 4], "machine_load", MOST_OVERLOADS)
