"""The integrated model in the kernels' terms, with the scales of cost and time that its search uses."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.models.integrated import sweeps
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.models.integrated.workload import Workload


@dataclass(frozen=True, eq=False)
class Problem:
    workload: Workload
    equipment: Equipment

    def frozen_for(self, periods: int) -> "Problem":
        """Return the problem in which no copy changes its cell in that many first periods."""
        return replace(self, equipment=self.equipment._replace(frozen_periods=min(periods, self.periods)))

    @property
    def periods(self) -> int:
        return len(self.workload.machine)

    @cached_property
    def operation_period(self) -> Ints:
        return np.asarray(self.workload.order["period"][self.workload.operation["order"]])

    @cached_property
    def _sensitivities(self) -> Floats:
        """[operation]: about how much of the cost depends on where the operation is done."""
        workload, order, operation = self.workload, self.workload.order, self.workload.operation
        handling = 2 * np.maximum(order["intercell"], order["intracell"])[operation["order"]]
        capacity = workload.machine["capacity"][self.operation_period, operation["machine"]]
        overload = 0.1 * workload.overload_cost * operation["hours"] * np.isfinite(capacity)
        return np.asarray(handling + overload + workload.imbalance_cost * operation["hours"] / capacity / 4)

    @cached_property
    def scale(self) -> float:
        """The unit of temperature: about how much cost depends on the cell of one copy in one period."""
        options = len(self.workload.option) / max(1, len(self.workload.order))
        copies = max(1, self.equipment.copy["owned"].sum())
        sensitivity = float(self._sensitivities.sum() / options / self.periods / copies)
        return sensitivity or float(self.equipment.move_cost.max(initial=0)) or 1.0

    @property
    def run_length(self) -> int:
        """The iterations that give every copy and order a fair number of tries."""
        equipment = self.equipment
        places = (len(equipment.movable) + len(equipment.spare)) * (self.periods - equipment.frozen_periods)
        return int(100_000 + 4000 * places + 100 * len(self.workload.flexible))

    @property
    def is_rugged(self) -> bool:
        """With second routes, purchases or imbalance, a gain often needs several changes at once."""
        has_options = len(self.workload.option) > len(self.workload.order)
        return has_options or len(self.equipment.spare) > 0 or self.workload.imbalance_cost > 0

    @property
    def cells_are_alike(self) -> bool:
        """Whether cells can exchange names at no cost in handling. Cells in rows cannot."""
        return bool((self.workload.distance == 1).all())

    @property
    def temperature_factor(self) -> float:
        """If nothing may move, every change spans the whole horizon, and so needs a higher temperature."""
        return float(self.periods**0.5) if self.equipment.copy["fixed"].all() else 1.0

    @cached_property
    def move_mix(self) -> sweeps.MoveMix:
        workload, equipment, sensitivities = self.workload, self.equipment, self._sensitivities
        free = equipment.frozen_periods < self.periods
        shares = np.zeros(len(sweeps.KINDS))
        shares[sweeps.SHIFT] = 0.6 * (free and len(equipment.movable) > 0)
        shares[sweeps.REGROUPING] = 0.1 * (free and len(equipment.movable) > 0)
        shares[sweeps.COPY_SWAP] = 0.04 * (free and len(equipment.duplicates) > 0)
        shares[sweeps.PURCHASE] = 0.15 * (free and len(equipment.spare) > 0)
        shares[sweeps.REROUTING] = 0.35 * (len(workload.flexible) > 0)
        visit = self.operation_period * workload.machine.shape[1] + workload.operation["machine"]
        by_machine = total_by(visit, sensitivities, workload.machine.size).reshape(workload.machine.shape)
        ratio = min(1.0, float(0.6 * sensitivities.mean() / self.scale)) if len(sensitivities) else 1.0
        has_rows = not self.cells_are_alike
        return sweeps.MoveMix(shares, by_machine + 0.1 * self.scale, ratio, 1e-7 * self.scale, has_rows)
