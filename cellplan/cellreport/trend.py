"""The cost of each period by term, beside its main measures."""

from collections.abc import Callable
from dataclasses import dataclass

from cellplan.cellreport.facts import RunFacts
from cellplan.cellreport.words import amount, percent

_Measures = dict[str, tuple[str, Callable[[float | None], str]]]

_BESIDE_COSTS: _Measures = {"intracell_trip_share": ("Trips inside", percent)}
_WITHOUT_COSTS: _Measures = {
    "total_cost": ("Cost", amount),
    "cell_count": ("Cells", amount),
    "efficacy": ("Grouping efficacy", amount),
    "exceptional_elements": ("Exceptional elements", amount),
    "voids": ("Voids", amount),
    **_BESIDE_COSTS,
    "intracell_imbalance": ("Imbalance within cells", amount),
    "intercell_imbalance": ("Imbalance between cells", amount),
}


@dataclass(frozen=True)
class TrendRow:
    period: str | None  # None for the horizon
    costs: list[float]
    measures: list[str]


@dataclass(frozen=True)
class Trend:
    terms: list[str]
    measures: list[str]
    rows: list[TrendRow]
    highest_cost: float  # of one period


def trend(facts: RunFacts) -> Trend:
    """A term that costs nothing throughout is left out."""
    by_period = facts.period_metrics
    terms = [term for term in facts.listed("cost_terms") if any(m.get(term) for m in by_period.values())]
    wanted = _BESIDE_COSTS if terms else _WITHOUT_COSTS
    measures = {name: shown for name, shown in wanted.items() if name in facts.metrics}
    if facts.is_bare_matrix:
        measures.pop("intracell_trip_share", None)

    def row(period: str | None, metrics: dict[str, float]) -> TrendRow:
        written = [write(metrics.get(name)) for name, (_, write) in measures.items()]
        return TrendRow(period, [metrics.get(term, 0.0) for term in terms], written)

    rows = [row(*period) for period in by_period.items()]
    highest_cost = max(sum(row.costs) for row in rows)
    if len(rows) > 1:
        totals = {term: sum(metrics.get(term, 0.0) for metrics in by_period.values()) for term in terms}
        rows.append(row(None, facts.metrics | totals))
    return Trend(terms, [title for title, _ in measures.values()], rows, highest_cost)
