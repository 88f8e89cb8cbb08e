"""The tables and metrics of flow time and waiting, for the plan and for today's layout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import total_by
from cellplan.cellcore.plan.measures.metrics import Metric
from cellplan.cellcore.plan.measures.period import PeriodView, period_views
from cellplan.cellcore.plan.measures.queues.flow_time import FlowTimes, flow_figures, flow_times
from cellplan.cellcore.plan.todays_layout import keeps_todays_cells
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.tables.schema import Tables


def flow_results(views: Sequence[PeriodView], solution: Solution) -> tuple[list[Metric], Tables]:
    plant, estimates = views[0].plant, list(flow_times(views))
    if not estimates:
        return [], {}
    if keeps_todays_cells(plant, solution.plan.placement):
        today = estimates
    else:
        today = list(flow_times(period_views(plant, solution.today))) if solution.today else []
    metrics = [
        *(Metric(None, *item) for item in flow_figures(estimates).items()),
        *(Metric(None, f"today_{name}", value) for name, value in flow_figures(today).items()),
        *(Metric(each.period, *item) for each in estimates for item in flow_figures([each]).items()),
    ]
    parts = [_parts(view, estimates[view.period], today[view.period] if today else None) for view in views]
    queues = [_queues(view, estimates[view.period]) for view in views]
    return metrics, {"flow_times": pd.concat(parts), "queues": pd.concat(queues)}


def _period_frame(view: PeriodView, columns: dict[str, object]) -> pd.DataFrame:
    return pd.DataFrame(columns).assign(period=view.plant.periods[view.period], period_number=view.period + 1)


def _parts(view: PeriodView, planned: FlowTimes, today: FlowTimes | None) -> pd.DataFrame:
    plant = view.plant
    columns: dict[str, object] = {
        "part": plant.parts.names[view.parts],
        "route": plant.routes.names[view.plan.route[view.period, view.parts]],
        "jobs": planned.jobs,
        "flow_hours": planned.flow_hours,
        "today_flow_hours": today.flow_hours if today else np.nan,
    }
    return _period_frame(view, columns)


def _queues(view: PeriodView, estimate: FlowTimes) -> pd.DataFrame:
    """A row for each pool that has work, and one with no machine for each of their cells."""
    queues, names = estimate.queues, view.plan.placement.names
    cells, cell = np.unique(queues.cell, return_inverse=True)
    jobs, waited, full = (
        total_by(cell, values, len(cells))
        for values in (queues.jobs, queues.jobs * queues.waiting_hours, (~queues.steady).astype(float))
    )
    columns: dict[str, object] = {
        "cell": names[np.append(cells, queues.cell)],
        "machine": np.append(np.full(len(cells), None), view.plant.machines.names[queues.machine]),
        "visits": np.append(jobs, queues.jobs),
        "waiting_hours": np.append(waited / np.maximum(jobs, 1e-12), queues.waiting_hours),
        "steady": np.append(full == 0, queues.steady),
    }
    return _period_frame(view, columns)
