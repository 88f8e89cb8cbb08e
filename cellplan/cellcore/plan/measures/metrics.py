"""All the figures of a plan, for each period and for the horizon."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.plan.measures.balance import imbalances
from cellplan.cellcore.plan.measures.costs import cost_terms
from cellplan.cellcore.plan.measures.flow import Ratio, flow_measures
from cellplan.cellcore.plan.measures.grouping import Blocks, blocks, grouping_measures
from cellplan.cellcore.plan.measures.period import PeriodView


class Metric(NamedTuple):
    period: int | None  # None for the horizon
    name: str
    value: float


def plan_metrics(views: Sequence[PeriodView]) -> list[Metric]:
    """Over the horizon, amounts add up, shares are pooled, and the rest is the mean of the periods."""
    amounts: list[Metric] = []
    ratios: list[Metric] = []
    pooled: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for view in views:
        counts = blocks(view)
        amounts += [Metric(view.period, *item) for item in _amounts(view, counts).items()]
        for name, (part, whole) in _ratios(view, counts).items():
            if whole:
                ratios.append(Metric(view.period, name, float(part / whole)))
                pooled[name] += (part, whole)
    horizon = [Metric(None, name, float(part / whole)) for name, (part, whole) in pooled.items()]
    return [*with_totals(amounts), *horizon, *ratios]


def with_totals(amounts: Sequence[Metric]) -> list[Metric]:
    """Return the sums over the horizon, followed by the periods' amounts."""
    totals: dict[str, float] = defaultdict(float)
    for _, name, value in amounts:
        totals[name] += value
    return [*(Metric(None, name, total) for name, total in totals.items()), *amounts]


def _amounts(view: PeriodView, counts: Blocks) -> dict[str, float]:
    amounts = cost_terms(view) | {"exceptional_elements": counts.exceptional, "voids": counts.voids}
    if _has_capacity(view):
        amounts["overload_hours"] = float(view.overload_hours.sum())
    return amounts


def _ratios(view: PeriodView, counts: Blocks) -> dict[str, Ratio]:
    levels = {"cell_count": float(len(view.cells)), **grouping_measures(view, counts)}
    if _has_capacity(view):
        levels["intracell_imbalance"], levels["intercell_imbalance"] = imbalances(view)
    return {name: (value, 1.0) for name, value in levels.items()} | flow_measures(view)


def _has_capacity(view: PeriodView) -> bool:
    return bool(np.isfinite(view.plant.machines.hours[view.period]).any())
