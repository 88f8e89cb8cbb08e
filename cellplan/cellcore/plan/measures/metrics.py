"""All the figures of a plan, for each period and for the horizon."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.plan.measures.balance import imbalances
from cellplan.cellcore.plan.measures.costs import cost_terms
from cellplan.cellcore.plan.measures.flow import flow_measures
from cellplan.cellcore.plan.measures.grouping import (
    Blocks,
    blocks,
    bond_efficiency,
    grouping_counts,
    grouping_measures,
)
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.measures.ratio import Ratio


class Metric(NamedTuple):
    period: int | None  # None for the horizon
    name: str
    value: float


def plan_metrics(views: Sequence[PeriodView]) -> list[Metric]:
    """Over the horizon, amounts add up, shares are pooled, and the rest is the mean of the periods."""
    counted = [(view, blocks(view)) for view in views]
    amounts = [
        Metric(view.period, *item) for view, counts in counted for item in _amounts(view, counts).items()
    ]
    ratios = [
        (view.period, *item)
        for view, counts in counted
        for item in _ratios(view, counts).items()
        if item[1].whole
    ]
    pooled: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for _, name, ratio in ratios:
        pooled[name] += ratio
    return [
        *with_totals(amounts),
        *(Metric(None, name, float(part / whole)) for name, (part, whole) in pooled.items()),
        *(Metric(period, name, float(part / whole)) for period, name, (part, whole) in ratios),
    ]


def with_totals(amounts: Sequence[Metric]) -> list[Metric]:
    """The periods' amounts, after their sums over the horizon."""
    totals: dict[str, float] = defaultdict(float)
    for _, name, value in amounts:
        totals[name] += value
    return [*(Metric(None, name, total) for name, total in totals.items()), *amounts]


def _amounts(view: PeriodView, counts: Blocks) -> dict[str, float]:
    amounts = cost_terms(view) | grouping_counts(counts)
    if _has_capacity(view):
        amounts["overload_hours"] = float(view.overload_hours.sum())
    return amounts


def _ratios(view: PeriodView, counts: Blocks) -> dict[str, Ratio]:
    weight = view.plant.settings.measures.weight
    levels = {
        "cell_count": float(len(view.cells)),
        **grouping_measures(counts, weight),
        **bond_efficiency(view, counts, weight),
    }
    if _has_capacity(view):
        levels["intracell_imbalance"], levels["intercell_imbalance"] = imbalances(view)
    return {name: Ratio(value, 1) for name, value in levels.items()} | flow_measures(view)


def _has_capacity(view: PeriodView) -> bool:
    return bool(np.isfinite(view.plant.machines.hours[view.period]).any())
