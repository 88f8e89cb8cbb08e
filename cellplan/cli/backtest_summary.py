"""A backtest on the terminal."""

import json
import math

from cellplan.api.backtesting import Backtest
from cellplan.cellcore.base.text import counted
from cellplan.cellreport.answer import headline
from cellplan.cellreport.certainty import promise_kept
from cellplan.cellreport.facts import RunFacts, rows_of
from cellplan.cli.json_output import full_path, records
from cellplan.cli.summary import show_realised
from cellplan.cli.terminal import bullets, narrow, paragraph, say


def show_backtest(test: Backtest, as_json: bool) -> None:
    rows, plan, past = rows_of(test.by_period), test.plan, test.planned_from
    if as_json:
        figures = {name: getattr(test, name) for name in ("promised", "low", "high", "realised")}
        answer = {name: None if math.isnan(value) else value for name, value in figures.items()} | {
            "judged_by": test.judged_by,
            "within_range": test.within_range,
            "planned_from": past,
            "scored_on": test.scored_on,
            "by_period": records(test.by_period),
            "path": full_path(plan.path),
        }
        print(json.dumps(answer))
        return
    with narrow():
        paragraph(promise_kept(rows[-1], "the plan"), style="bold")
        paragraph(f"It was made from {counted(len(past), 'period')} of history, {past[0]} to {past[-1]}.")
        paragraph(f"Its advice was: {headline(RunFacts(plan.tables))}.")
        show_realised(rows, "The plan")
        bullets("Worth knowing", plan.notices)
        if plan.path:
            say(f"\nThe plan is in {plan.path}")
