"""How sure the advice is, in words."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cellplan.cellcore.advice.risk.spread import LIKELY
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plant.building.parts import UNBATCHED
from cellplan.cellcore.tables.schema import promise_columns
from cellplan.cellreport.facts import Action, Row, RunFacts, rows_of
from cellplan.cellreport.words import about, amount, percent, period_name

COST_NAMES = {
    "intercell": "cost of a trip between cells",
    "intracell": "cost of a trip within a cell",
    "move": "cost of a move",
    "overload_hour": "cost of overload",
}
FIRM, NEEDED, ON_A_COST, NOISE = "firm", "needed", "rests on an assumed cost", "within the noise"
LOSING = "unlikely to pay"
TODAY, UNMOVED = "today’s layout", "the best plan that moves nothing"
MOST_NAMED = 4


class Range(NamedTuple):
    expected: float
    low: float
    high: float
    chance_of_loss: float

    def __str__(self) -> str:
        size = max(abs(self.low), abs(self.high))
        return f"{about(self.low, size)} to {about(self.high, size)}"


def saving_range(facts: RunFacts) -> Range | None:
    """Against today's layout, or the best plan that moves nothing. None if the two never differ."""
    return _range(facts, "saving_expected", "saving_low", "saving_high", "chance_of_loss")


def gain_range(facts: RunFacts) -> Range | None:
    """In a replan: of the best plan found, against the accepted one."""
    return _range(facts, "gain_expected", "gain_low", "gain_high", "chance_of_no_gain")


def _range(facts: RunFacts, *names: str) -> Range | None:
    figures = [facts.metrics.get(name, 0.0) for name in names]
    return Range(*figures) if any(abs(figure) > 1e-6 for figure in figures[:3]) else None


def has_stated_futures(facts: RunFacts) -> bool:
    """Whether the futures come from the plant's own history, scenarios or error."""
    return "saving_expected" in facts.metrics and "assumed_forecast_error" not in facts.metrics


def rival(facts: RunFacts) -> str:
    """What the saving is measured against."""
    unmoved = "no_move_cost" in facts.metrics and "today_cost" not in facts.metrics
    return UNMOVED if unmoved else TODAY


def in_range(facts: RunFacts, spread: Range) -> str:
    if (error := facts.metrics.get("assumed_forecast_error")) is None:
        return f"likely {spread}"
    return f"{spread} if demand is {percent(error)} off"


def assumed_costs(facts: RunFacts) -> list[str]:
    found = (re.search(r"\(costs\.(\w+)\)\.$", sentence) for sentence in facts.listed("assumptions"))
    return [match[1] for match in found if match and match[1] in COST_NAMES and facts.is_costed]


def cost_caveat(facts: RunFacts) -> str:
    """The end of a headline that rests on costs which the plant did not give."""
    costs = assumed_costs(facts)
    return (
        ", at assumed costs" if len(costs) > 1 else f", at an assumed {COST_NAMES[costs[0]]}" if costs else ""
    )


def repriced_savings(facts: RunFacts) -> list[tuple[str, float, float]]:
    """Each assumed cost, with the saving if it is half and if it is double."""
    names = (
        (name, f"saving_if_{cost}_halved", f"saving_if_{cost}_doubled") for cost, name in COST_NAMES.items()
    )
    return [
        (name, facts.metrics[half], facts.metrics[double])
        for name, half, double in names
        if half in facts.metrics
    ]


def _has_no_batches(facts: RunFacts) -> bool:
    return facts.is_costed and f"{UNBATCHED.format('')} (parts.batch_size)." in facts.listed("assumptions")


def unknown_batches(facts: RunFacts) -> Iterator[str]:
    """A batch of 50 divides the trips by 50, which is far more than halving a cost would show."""
    if facts.actions and _has_no_batches(facts):
        yield "No batch size is given, so each piece counts as one trip."
        yield "If pieces travel together, a move saves far less. Give batch_size in the parts table."


def sureness(facts: RunFacts, action: Action) -> str | None:
    if action.broken_without:
        return NEEDED
    if action.pays_in_share is None:
        return None
    if action.pays_in_share < 1 - LIKELY:
        return LOSING
    if action.pays_in_share < LIKELY:
        return NOISE
    trips_are_guessed = _has_no_batches(facts) and "intercell" in assumed_costs(facts)
    return ON_A_COST if action.fails_if or trips_are_guessed else FIRM


def how_sure(facts: RunFacts) -> Iterator[str]:
    if not facts.actions or not (spread := saving_range(facts)):
        return
    futures = facts.tables["futures"]["future"].nunique()
    if has_stated_futures(facts):
        verb, likely = ("loses", "with a likely saving of") if spread.expected < 0 else ("saves", "likely")
        yield f"Over {counted(futures, 'future')} it {verb} {about(abs(spread.expected))} on average"
        yield f"against {rival(facts)}, {likely} {spread};"
    else:
        error = percent(facts.metrics["assumed_forecast_error"])
        against = f" against {rival(facts)}" if facts.run["baseline_run_id"] else ""
        yield f"With an assumed forecast error of {error}, the saving{against} is likely {spread};"
    if spread.chance_of_loss:
        yield f"the chance of a loss is {percent(spread.chance_of_loss)}."
    else:
        yield f"none of the {futures:,} futures tried shows a loss."
    if savings := [saving for _, *both in repriced_savings(facts) for saving in both]:
        which = (
            f"the assumed {repriced_savings(facts)[0][0]}" if len(savings) == 2 else "any one assumed cost"
        )
        yield f"With {which} at half or double, it is {about(min(savings))} to {about(max(savings))}."
    if spread.chance_of_loss > 1 - LIKELY + 1e-9 and spread.expected > 0:
        yield "So the saving is within the noise."
    if spread.expected > 0:
        yield from _steps_by_sureness(facts)


def _steps_by_sureness(facts: RunFacts) -> Iterator[str]:
    kinds = defaultdict(list)
    for number, action in enumerate(facts.actions, start=1):
        kinds[sureness(facts, action)].append(number)
    steps = len(facts.actions)
    for kind in (FIRM, ON_A_COST, NOISE, LOSING):
        if not (numbers := kinds[kind]):
            continue
        many = len(numbers) > 1
        if kind == ON_A_COST:
            said = kind.replace("rests", "rest") if many else kind
        else:
            said = f"{'are' if many else 'is'} {kind}"
        if kind == FIRM:
            said += f": {'each' if many else 'it'} pays in at least {percent(LIKELY)} of the futures"
        if len(numbers) == steps:
            every = {1: "The one step", 2: "Both steps"}.get(steps, f"All {steps:,} steps")
            yield f"{every} {said}."
        elif kind == FIRM or len(numbers) > MOST_NAMED:
            yield f"{len(numbers):,} of the {steps:,} steps {said}."
        else:
            yield f"Step{'s' * many} {listed(numbers)} {said}."


def reconciling(facts: RunFacts) -> list[tuple[str, float, float]]:
    """The lines that lead from the last step's running total to the expected saving: text, amount, total."""
    last = facts.actions[-1].running_saving if facts.actions else None
    if last is None or not has_stated_futures(facts):
        return []
    expected = facts.metrics["saving_expected"]
    matters = abs(expected - last) > 0.5
    return [("Demand varies about the forecast", expected - last, expected)] if matters else []


def opening(facts: RunFacts) -> list[tuple[str, float, float]]:
    """The line before the first step, where the first period's cells alone make a difference."""
    first = facts.actions[0] if facts.actions else None
    if first is None or first.running_saving is None or first.added_saving is None:
        return []
    before = first.running_saving - first.added_saving
    matters = abs(before) > 1e-6 * (1 + abs(facts.run["objective"]))
    return [("Start with this plan’s first cells, and take no step", before, before)] if matters else []


def reading_the_totals(facts: RunFacts) -> Iterator[str]:
    """What the running total means. It continues a sentence that begins with the column's name."""
    is_compared = "today_cost" in facts.metrics or "no_move_cost" in facts.metrics
    against = rival(facts) if is_compared else "keeping this plan’s first cells"
    yield f"is what you save against {against} if you stop after that step, with the steps’ costs paid."
    if any(action.estimated for action in facts.actions):
        yield "A total with ≈ is estimated from its neighbours."
    if any((each.added_saving or 0) < 0 < (each.net_saving or 0) for each in facts.actions):
        yield "A step can lower the total, and pay only together with later steps."


def overload_risks(facts: RunFacts) -> list[Row]:
    """For each type that may be overloaded, its row for the horizon with its worst period. Worst first."""
    worst: dict[str, Row] = {}
    table = facts.tables["overload_risk"]
    rows = rows_of(table[(table["chance"] > 0) | (table["today_chance"] > 0)])
    for row in sorted((row for row in rows if row["period"] is not None), key=lambda row: -row["chance"]):
        worst.setdefault(row["machine"], row)
    whole = (row | {"worst": worst[row["machine"]]} for row in rows if row["period"] is None)
    return sorted(whole, key=lambda row: (-row["chance"], -row["expected_hours"]))


def so_far(facts: RunFacts) -> Iterator[str]:
    """The accepted plan's promise against what has come true."""
    if rows := facts.realised:
        yield promise_kept(rows[-1])


def promise_kept(row: Row, plan: str = "the accepted plan") -> str:
    """`row` is one of the realised table."""
    by_saving = row["judged_by"] == "saving"
    promised, low, high, realised = (row[name] for name in promise_columns(row["judged_by"]))
    said = (
        f"Up to {period_name(row['period'])}, {plan} has {'saved' if by_saving else 'cost'} "
        f"{amount(realised)}, where {amount(promised)} was promised"
    )
    if row["within_range"] is None:
        return f"{said}."
    side = "within" if row["within_range"] else "below" if realised < low else "above"
    return f"{said}. That is {side} the likely range of {amount(low)} to {amount(high)}."
