"""A plan as an answer in a few sentences."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from cellplan.cellcore.base.text import counted, figure, listed
from cellplan.cellreport import certainty, lead_time
from cellplan.cellreport.facts import Row, RunFacts
from cellplan.cellreport.floor.order import parking
from cellplan.cellreport.words import (
    about,
    amount,
    capital,
    cell_name,
    closeness,
    machine_types,
    percent,
    period_name,
)

MOST_CHANGES_SPELT_OUT, MOST_MACHINES_NAMED, MOST_PERIODS_SPELT_OUT = 3, 10, 4


class Alternative(NamedTuple):
    """Another plan, scored on the same demand."""

    label: str
    phrase: str
    objective: float


def alternatives(facts: RunFacts) -> list[Alternative]:
    """The plans to compare this one with, the most relevant first."""
    exported = facts.run["trigger"] == "evaluate"
    names = {
        "baseline_cost": ("As exported", "the plan as it was exported")
        if exported
        else ("The accepted plan", "the accepted plan"),
        "today_cost": ("Today’s layout", certainty.TODAY),
        "no_move_cost": ("Moving nothing", certainty.UNMOVED),
    }
    unmoved, today = (facts.metrics.get(name, math.nan) for name in ("no_move_cost", "today_cost"))
    if not _moves(facts) or math.isclose(unmoved, today):
        del names["no_move_cost"]  # it is this very plan, or today's layout
    if "baseline_inputs_differ" in facts.metrics:
        del names["baseline_cost"]  # the difference would not be the edit's
    return [
        Alternative(*words, facts.metrics[name]) for name, words in names.items() if name in facts.metrics
    ]


def gain(facts: RunFacts, alternative: Alternative) -> float:
    """How much better the plan is than the alternative; 0 if they differ only by rounding."""
    if math.isclose(alternative.objective, facts.run["objective"], rel_tol=1e-9, abs_tol=1e-9):
        return 0.0
    return float(alternative.objective - facts.run["objective"]) * (-1 if facts.run["maximised"] else 1)


class Saving(NamedTuple):
    amount: float
    against: str
    range: certainty.Range | None
    is_expected: bool  # the mean of the futures, and not the figure for the central forecast

    def __str__(self) -> str:
        return f"about {about(abs(self.amount))}" if self.is_expected else amount(abs(self.amount))


def main_saving(facts: RunFacts) -> Saving | None:
    """Against the most relevant alternative. None if there is no difference."""
    best = next(iter(alternatives(facts)), None)
    if best is None or not facts.is_costed:
        return None
    if best.phrase in (certainty.TODAY, certainty.UNMOVED):
        spread = certainty.saving_range(facts)
    else:
        spread = certainty.gain_range(facts) if facts.run["verdict"] == "change" else None
    if spread and "assumed_forecast_error" not in facts.metrics:
        return Saving(spread.expected, best.phrase, spread, is_expected=True)
    return Saving(gain(facts, best), best.phrase, spread, is_expected=False) if gain(facts, best) else None


def headline(facts: RunFacts) -> str:
    if broken := facts.listed("broken_rules"):
        return f"This plan breaks the rules in {counted(len(broken), 'place')}"
    return _advice(facts) + certainty.cost_caveat(facts) + lead_time.caveat(facts)


def _advice(facts: RunFacts) -> str:
    if facts.run["verdict"] == "keep":
        overloaded = list(dict.fromkeys(row["machine"] for row in facts.overloads))
        which = machine_types(overloaded)
        return "Keep the accepted plan" + (f", though it leaves {which} overloaded" if overloaded else "")
    one_floor = len(facts.cells) == 1 and facts.on_floor
    steps = [] if facts.knows_today else ["lay out the floor" if one_floor else f"form {_cell_count(facts)}"]
    for verb in ("move", "buy"):
        if machines := [change.machine for _, change in facts.changes if change.action == verb]:
            steps.append(_tally(verb, machines))
    saved = main_saving(facts)
    if saved and facts.run["trigger"] == "evaluate":
        # It is somebody else's plan, which may be worse than what it is compared with.
        outcome = f"{'save' if saved.amount > 0 else 'lose'} {saved} against {saved.against}"
        return capital(listed([*(steps or ["move no machine"]), outcome]))
    saving = []
    if saved and saved.amount > 0:
        saving = [f"save {saved}" + (f" ({certainty.in_range(facts, saved.range)})" if saved.range else "")]
    if facts.run["verdict"] == "change":
        # The steps include those that the accepted plan has too, so the saving is not theirs.
        return (
            f"{listed(['Change the accepted plan', *saving])}: in all, {listed(steps) or 'move no machine'}"
        )
    steps += saving if steps else []
    if len(steps) == 1 and not facts.knows_today and not facts.changes and len(facts.periods) > 1:
        steps.append("move no machine" if facts.regrouped or _cell_count(facts) == "1 cell" else "keep them")
    return capital(listed(steps)) or "Keep every machine where it stands"


def answer(facts: RunFacts) -> list[str]:
    """What to do, what it is worth, how parts flow, the worst overload, and how sure the plan is."""
    said = (
        part(facts)
        for part in (
            certainty.so_far,
            _what_to_do,
            _worth,
            certainty.how_sure,
            certainty.unknown_batches,
            lead_time.flow_sentences,
            _flow,
            lead_time.thin_cells,
            _load,
            _spare,
            _deficit,
            _proof,
        )
    )
    return [paragraph for sentences in said if (paragraph := " ".join(sentences))]


def _moves(facts: RunFacts) -> bool:
    return any(change.action == "move" for _, change in facts.changes)


def _cell_count(facts: RunFacts) -> str:
    return counted(facts.first_cells, "cell")


def _what_to_do(facts: RunFacts) -> Iterator[str]:
    changes = facts.changes
    if not facts.knows_today:
        start = f" at the start of {period_name(facts.periods[0])}" if len(facts.periods) > 1 else ""
        cost = f", for {amount(facts.setting_up_cost)}" if facts.setting_up_cost else ""
        yield f"Set the machines up in {_cell_count(facts)}{start}{cost}."
    if not changes:
        if facts.knows_today or len(facts.periods) > 1:
            yield f"{'No' if facts.knows_today else 'After that no'} machine moves, and none is bought."
    elif len(changes) <= MOST_CHANGES_SPELT_OUT:
        for period in dict.fromkeys(period for period, _ in changes):
            yield f"In {period_name(period)}, {listed(change for when, change in changes if when == period)}."
    else:
        for verb in ("move", "buy", "install"):
            if done := [(period, change.machine) for period, change in changes if change.action == verb]:
                yield f"{capital(_many(verb, done))}."
    yield from parking(facts)
    if facts.regrouped:
        periods = listed(map(period_name, facts.regrouped), MOST_PERIODS_SPELT_OUT)
        yield f"In {periods}, the cells’ borders are redrawn around machines that stay where they are."


def _many(verb: str, done: list[tuple[str, str]]) -> str:
    """`done` holds a period and a machine for each change."""
    by_period = Counter(period_name(period) for period, _ in done)
    if len(done) <= MOST_MACHINES_NAMED and len(by_period) <= MOST_PERIODS_SPELT_OUT:
        batches = (
            f"{listed((machine for _, machine in batch), MOST_MACHINES_NAMED)} in {period_name(period)}"
            for period, batch in groupby(done, itemgetter(0))
        )
        return f"{verb} {'; '.join(batches)}"
    periods, tally = list(by_period), _tally(verb, [machine for _, machine in done])
    if len(periods) == 1:
        return f"{tally} in {periods[0]}"
    if len(periods) <= MOST_PERIODS_SPELT_OUT:
        return f"{tally}: {listed(f'{count:,} in {period}' for period, count in by_period.items())}"
    return f"{tally}: {by_period[periods[0]]:,} in {periods[0]}, and the rest in steps up to {periods[-1]}"


def _tally(verb: str, machines: list[str]) -> str:
    if len(set(machines)) < len(machines):
        return f"make {len(machines):,} {verb}s"
    return f"{verb} {counted(len(machines), 'machine')}"


def _worth(facts: RunFacts) -> Iterator[str]:
    span = f" over {len(facts.periods)} periods" if len(facts.periods) > 1 else ""
    objective = facts.run["objective"]
    if facts.is_costed:
        central = "On the central forecast the" if certainty.has_stated_futures(facts) else "The"
        yield f"{central} plan costs {amount(objective)}{span}."
    else:
        better = "higher" if facts.run["maximised"] else "lower"
        yield f"The plan’s {facts.run['objective_name']}{span} is {figure(objective)}; {better} is better."
    others = alternatives(facts)
    alike = (list(group) for _, group in groupby(others, lambda alternative: amount(alternative.objective)))
    merged = (
        group[0]._replace(phrase=" or ".join(alternative.phrase for alternative in group)) for group in alike
    )
    if comparisons := [_beside(facts, alternative) for alternative in merged]:
        yield f"That is {', and '.join(comparisons)}."
    if facts.on_floor and facts.knows_today and any(each.phrase == certainty.UNMOVED for each in others):
        yield "That last plan only redraws the cells or buys machines; replan.max_moves = 0 gives it."
    if (value := facts.metrics.get("saving_present_value")) and facts.actions:
        rate = 100 * float(facts.settings["costs"]["discount_rate"])
        kind = "expected saving" if certainty.has_stated_futures(facts) else "saving"
        against = f" against {certainty.rival(facts)}" if facts.run["baseline_run_id"] else ""
        yield f"At {rate:g}% a year, the {kind}{against} has a present value of {amount(value)}."
    could_move = facts.knows_today or len(facts.periods) > 1
    if could_move and "no_move_cost" in facts.metrics and not _moves(facts) and not facts.run["verdict"]:
        yield "The search found no move that pays."


def _beside(facts: RunFacts, alternative: Alternative) -> str:
    if not gain(facts, alternative):
        return f"the same as {alternative.phrase}"
    difference = facts.run["objective"] - alternative.objective
    size = amount(abs(difference))
    if alternative.objective > 0:
        size += f" ({percent(abs(difference) / alternative.objective)})"
    way = "more" if difference > 0 else "less"
    return f"{size} {way} than the {amount(alternative.objective)} of {alternative.phrase}"


def _flow(facts: RunFacts) -> Iterator[str]:
    if facts.is_bare_matrix:
        exceptions, voids = (round(facts.metrics[name]) for name in ("exceptional_elements", "voids"))
        yield f"The matrix has {counted(exceptions, 'exception')}, where a part leaves its cell,"
        yield f"and {counted(voids, 'void')}, where a part passes over a machine of its cell."
        return
    if (inside := facts.metrics.get("intracell_trip_share")) is None:
        return
    yield f"{capital(percent(inside))} of trips stay inside a cell."
    if facts.shared_trips:
        shared = facts.shared_trips / facts.trips
        yield f"Another {percent(shared)} go to or from the shared machines,"
        yield f"and {percent(max(0, 1 - inside - shared))} straight from one cell to another."


def _load(facts: RunFacts) -> Iterator[str]:
    if not (row := facts.overloads[0] if facts.overloads else facts.busiest):
        return
    where = _where(facts, row)
    if not facts.overloads:
        yield f"No machine is overloaded; the busiest is {where}, at {percent(row['utilisation'])}."
        return
    excess = f"{amount(row['overload_hours'])} hours above its capacity of {amount(row['capacity_hours'])}"
    if len(facts.overloads) == 1:
        yield f"The only overload is {where}: {excess}."
    else:
        yield f"The worst of {len(facts.overloads):,} overloads is {where}: {excess}."


def _spare(facts: RunFacts) -> Iterator[str]:
    if count := sum(facts.spare_copies.values()):
        are = "is" if count == 1 else "are"
        types = (f"{copies:,} × {machine}" for machine, copies in facts.spare_copies.items())
        yield f"{counted(count, 'machine')} {are} spare in every period: {listed(types, 4)}."


def _deficit(facts: RunFacts) -> Iterator[str]:
    if facts.deficits:
        worst, hours = facts.deficits[0], sum(row["deficit_hours"] for row in facts.deficits)
        yield f"The families need {amount(hours)} hours that their own cells cannot give;"
        yield f"the largest deficit is {amount(worst['deficit_hours'])} hours of {_where(facts, worst)}."


def _where(facts: RunFacts, pool: Row) -> str:
    when = f" in {period_name(pool['period'])}" if len(facts.periods) > 1 else ""
    return f"{pool['machine']} in {cell_name(pool['cell'])}{when}"


def _proof(facts: RunFacts) -> Iterator[str]:
    run = facts.run
    if run["trigger"] == "evaluate":
        yield "The plan was made elsewhere and only scored here, so a better one may exist."
    elif run["status"] == "optimal":
        yield f"The plan is proved optimal for the {run['model']} model."
    elif proved := closeness(run["objective"], run["bound"], run["status"]):
        yield proved
    else:
        yield "The plan is the best that the search found; it is not proved optimal."
    if run["time_limit_reached"] and run["status"] != "optimal":
        yield "The search was cut short, so more time may find a better one."
