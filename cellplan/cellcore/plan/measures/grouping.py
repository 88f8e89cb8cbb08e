"""How well the cells and families make blocks of the machine-part matrix (Chang 2010, §2.3)."""

from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.plan.measures.period import PeriodView


@dataclass(frozen=True)
class Blocks:
    """Counts of the matrix, which has a column for each part with demand.

    It has a row for each machine type in each cell. A part's 1 for a type stands in its own cell's row if
    there is one. A visit to a shared machine leaves the cell, and so is an exceptional element.
    """

    ones: int
    zeros: int
    inside: int
    voids: int

    @property
    def exceptional(self) -> int:
        return self.ones - self.inside

    @property
    def area(self) -> int:
        return self.inside + self.voids

    @property
    def efficacy(self) -> float:
        return self.inside / max(1, self.ones + self.voids)


def blocks(view: PeriodView) -> Blocks:
    done, family = view.operations, view.plan.family[view.period]
    machines = len(view.copies)
    part, machine = np.divmod(np.unique(done.part * machines + done.machine), machines)
    rows = view.copies > 0
    in_blocks = rows & view.plan.placement.real_cells
    inside = int(in_blocks[machine, family[part]].sum())
    area = int(in_blocks.sum(axis=0)[family[view.parts]].sum())
    size = int(np.maximum(rows.sum(axis=1), 1).sum()) * len(view.parts)
    return Blocks(len(part), size - len(part), inside, area - inside)


def grouping_measures(view: PeriodView, counts: Blocks) -> dict[str, float]:
    """Return the measures of the thesis's Table 2.1 and its bond efficiency. A share of nothing is 1."""
    if not counts.ones:
        return {}
    q, ones, zeros = view.plant.settings.measures.weight, counts.ones, counts.zeros
    inside, voids, exceptional, area = counts.inside, counts.voids, counts.exceptional, counts.area
    filled, weighted_area = inside / max(1, area), q * inside + (1 - q) * voids
    sparse = _share(zeros - voids, zeros + voids)
    faults = q * voids + (1 - q) * min(exceptional, area)
    return {
        "efficacy": counts.efficacy,
        "grouping_efficiency": q * filled + (1 - q) * _share(zeros - voids, zeros - voids + exceptional),
        "grouping_capability_index": inside / ones,
        "grouping_measure": filled - exceptional / ones,
        "weighted_efficacy": q * inside / (q * area + (1 - q) * exceptional),
        "grouping_index": (area - faults) / (area + faults) if area else 0.0,
        "alternative_routing_efficiency": inside / (ones + exceptional) * sparse,
        "double_weight_efficacy": _share(weighted_area, area) * (q * inside + (1 - q) * exceptional) / ones,
        "bond_efficiency": _bond_efficiency(view, voids, q),
    }


def _bond_efficiency(view: PeriodView, voids: int, q: float) -> float:
    """Equations 2.6 and 2.7, where a part that returns to a machine has an operation each time."""
    done, crosses = view.operations, view.transfers.crosses[~view.transfers.assembles]
    family = view.plan.family[view.period, done.part]
    at_home = int(((done.cell == family) & view.plan.placement.real_cells[family]).sum())
    return q * _share((~crosses).sum(), len(crosses)) + (1 - q) * (at_home / max(1, at_home + voids))


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 1.0
