"""Keep the accepted plan, or change it? Both are costed on the new demand, and tried in its futures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cellplan.cellcore.advice.risk.batches import Runner
from cellplan.cellcore.advice.risk.spread import LIKELY, Spread
from cellplan.cellcore.advice.risk.trial import try_out
from cellplan.cellcore.base.text import counted, figure, listed
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.changes import places
from cellplan.cellcore.plan.measures.spending import spending
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.search.stopping.budget import Budget

KEEP, CHANGE = "keep", "change"
SAME_COST = 1e-9


@dataclass(frozen=True, eq=False)
class Verdict:
    word: str
    outcome: Outcome  # the plan to publish: the accepted one, on the new demand, if it is kept
    reasons: list[str]


def decide(plant: Plant, baseline: Placement | None, found: Outcome, runner: Runner | None = None) -> Verdict:
    if baseline is None:
        return Verdict(CHANGE, found, ["The plant has none of the accepted plan's machines any more."])
    if found.solution.plan.placement.x is not None and baseline.x is None:
        return Verdict(CHANGE, found, ["There is a floor now, and the accepted plan has no positions on it."])
    model, search, best = model_named(plant.settings.model), plant.settings.search, found.solution
    whole, unplaced = _with_new_copies(plant, baseline, best.plan.placement)
    kept = model.complete(plant, whole, None, None, Budget.of(search.time_limit, search.seed))
    kept_cost, best_cost = model.objective(plant, kept), model.objective(plant, best.plan)
    saving = best_cost - kept_cost if model.maximises else kept_cost - best_cost
    differences = list(_differences(plant, baseline, best.plan.placement))
    if saving > 0 and not differences:  # the search routed the same cells better
        kept, kept_cost, saving = best.plan, best_cost, 0.0
    best = replace(best, figures={**best.figures, "baseline_cost": kept_cost, "best_found_cost": best_cost})
    tolerance = SAME_COST * max(1.0, abs(kept_cost))

    def change(reason: str) -> Verdict:
        return Verdict(CHANGE, replace(found, solution=best), [reason, *differences])

    def keep(reason: str) -> Verdict:
        solution = replace(best, plan=kept, optimal=best.optimal and saving <= tolerance)
        return Verdict(KEEP, replace(found, solution=solution), [reason])

    if unplaced:
        return change(f"The accepted plan has no place for {listed(unplaced)}.")
    if broken := model.broken_rules(plant, kept):
        return change(
            f"The accepted plan now breaks {counted(len(broken), 'rule')}, such as this: {broken[0]}."
        )
    if not differences or (saving <= tolerance and not is_uncertain(plant)):
        return keep("No better place was found for any machine.")
    if moves_while_frozen(plant, baseline, best.plan.placement) or model.broken_rules(plant, best.plan):
        return keep(
            "No better plan was found that keeps to the rules, the frozen periods and the most moves."
        )
    trial, (least, setting) = try_out(plant, best.plan, kept, runner=runner), _least_saving(plant, kept_cost)
    spread = trial and trial.saving
    gain = spread.expected if spread and is_uncertain(plant) else saving
    if spread:
        best = replace(best, figures={**best.figures, **_gain_metrics(spread)})
    if gain < least - tolerance or gain <= tolerance:
        return keep(f"A change would gain {figure(gain)}, and is worth it from {figure(least)} ({setting}).")
    # A change that calls spending off has the benefit of the doubt.
    spends_less = spending(plant, best.plan.placement) < spending(plant, kept.placement) - tolerance
    if spread and spread.chance_of_gain < (0.5 if spends_less else LIKELY):
        return keep(
            f"A change would gain {figure(gain)}, but that is within the noise: it pays in only "
            f"{spread.chance_of_gain:.0%} of the futures tried."
        )
    return change(f"The change gains {figure(gain)}, and is worth it from {figure(least)} ({setting}).")


def _gain_metrics(spread: Spread) -> dict[str, float]:
    return {
        "gain_expected": spread.expected,
        "gain_low": spread.low,
        "gain_high": spread.high,
        "chance_of_no_gain": 1 - spread.chance_of_gain,
    }


def _least_saving(plant: Plant, kept_cost: float) -> tuple[float, str]:
    replan = plant.settings.replan
    if replan.min_saving is not None:
        return replan.min_saving, "replan.min_saving"
    return replan.min_saving_share * abs(kept_cost), "replan.min_saving_share"


def moves_while_frozen(plant: Plant, baseline: Placement, found: Placement) -> bool:
    """Check the frozen periods here, because a model's rules do not know the baseline."""
    frozen = range(len(plant.periods))[: plant.settings.replan.frozen_periods]
    return any(len(_elsewhere(baseline, found, period)) for period in frozen)


def _with_new_copies(plant: Plant, baseline: Placement, found: Placement) -> tuple[Placement, list[str]]:
    """Add the owned copies that the accepted plan lacks, where the new plan places them."""
    known = set(zip(baseline.machine.tolist(), baseline.number.tolist(), strict=True))
    copies = zip(found.machine.tolist(), found.number.tolist(), strict=True)
    new = np.array([copy not in known for copy in copies])
    if model_named(plant.settings.model).chooses_copies:
        new &= ~np.isin(found.machine, baseline.machine)
    else:
        new &= found.number <= plant.machines.owned[found.machine]
    if not new.any():
        return baseline, []
    names = tuple(dict.fromkeys([*baseline.cell_names, *found.cell_names]))
    renumbered = np.array([*map(names.index, found.cell_names), NONE])
    on_floor = {
        axis: np.hstack([getattr(baseline, axis), getattr(found, axis)[:, new]])
        for axis in ("x", "y")
        if baseline.x is not None and found.x is not None
    }
    if baseline.rotation is not None or found.rotation is not None:
        periods = range(len(found.cell))
        turns = (np.hstack([baseline.rotation_in(each), found.rotation_in(each)[new]]) for each in periods)
        on_floor["rotation"] = np.array(list(turns))
    whole = Placement(
        names,
        np.concatenate([baseline.machine, found.machine[new]]),
        np.concatenate([baseline.number, found.number[new]]),
        np.hstack([baseline.cell, renumbered[found.cell[:, new]]]),
        **on_floor,
    )
    return whole, list(dict.fromkeys(plant.machines.names[found.machine[new]]))


def _differences(plant: Plant, baseline: Placement, found: Placement) -> Iterator[str]:
    """Yield a sentence whenever the two plans begin or cease to differ about a copy."""

    def copy(machine: int, number: int) -> str:
        return f"{plant.machines.names[machine]}" + (f" #{number}" if number > 1 else "")

    before: set[tuple[Any, ...]] = set()
    for period, name in enumerate(plant.periods):
        rows = list(_elsewhere(baseline, found, period).itertuples(index=False, name=None))
        for machine, number, old, new in (row for row in rows if row not in before):
            yield f"From period {name}, {copy(machine, number)} is {new}; in the accepted plan it is {old}."
        for machine, number in sorted({row[:2] for row in before} - {row[:2] for row in rows}):
            yield f"From period {name}, {copy(machine, number)} is as in the accepted plan again."
        before = set(rows)


def _elsewhere(baseline: Placement, found: Placement, period: int) -> pd.DataFrame:
    both = _places_in_words(baseline, period).merge(
        _places_in_words(found, period), how="outer", on=["machine", "number"]
    )
    both = both.fillna("not in the plant")
    return both[both["where_x"] != both["where_y"]]


def _places_in_words(placement: Placement, period: int) -> pd.DataFrame:
    where = [
        None if cell is None else f"in cell {cell}{_position_in_words(x, y, rotation)}"
        for cell, x, y, rotation in zip(*places(placement, period), strict=True)
    ]
    return pd.DataFrame({"machine": placement.machine, "number": placement.number, "where": where})


def _position_in_words(x: float, y: float, rotation: float) -> str:
    return "" if np.isnan(x) else f" at ({x:g}, {y:g})" + (f", turned by {rotation:g}°" if rotation else "")
