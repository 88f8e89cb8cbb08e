"""The tables and metrics that say how sure a saving is."""

import numpy as np
import pandas as pd

from cellplan.cellcore.advice.risk.cases import ASSUMED_ERROR
from cellplan.cellcore.advice.risk.trial import Trial
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.tables.schema import Tables

OVERLOADED_FROM = 0.01
"""Overload counts from this share of a copy's hours, as routing often loads a machine to exactly 100%."""


def risk_metrics(plant: Plant, trial: Trial, central_saving: float) -> dict[str, float]:
    spread = trial.saving
    metrics = {
        "saving_expected": spread.expected,
        "saving_low": spread.low,
        "saving_high": spread.high,
        "chance_of_loss": spread.chance_of_loss,
    }
    saving = spread.expected if is_uncertain(plant) else central_saving
    metrics |= {f"saving_if_{each.cost}_{each.way}": saving + shift for each, shift in trial.shifts.items()}
    return metrics if is_uncertain(plant) else metrics | {"assumed_forecast_error": ASSUMED_ERROR}


def risk_tables(plant: Plant, trial: Trial) -> Tables:
    return {"futures": _futures(plant, trial), "overload_risk": _overload_risk(plant, trial)}


def _futures(plant: Plant, trial: Trial) -> pd.DataFrame:
    future, period = np.indices((len(trial.names), len(plant.periods))).reshape(2, -1)
    cost, today_cost = trial.costs[future, :, period].T
    return pd.DataFrame(
        {
            "period": np.array(plant.periods, object)[period],
            "period_number": period + 1,
            "future": np.array(trial.names, object)[future],
            "weight": trial.weights[future],
            "cost": cost,
            "today_cost": today_cost,
            "saving": today_cost - cost,
            "rerouted": trial.rerouted,
        }
    )


def _overload_risk(plant: Plant, trial: Trial) -> pd.DataFrame:
    """For each type with hours, a row for the horizon and one for each period."""
    capacity, hours = plant.machines.capacity_hours, trial.overload_hours
    over = hours > np.maximum(OVERLOADED_FROM * capacity, 1e-9)
    chance, expected = (
        np.tensordot(trial.weights, np.concatenate([whole, values], axis=2), 1)
        for whole, values in (
            (over.any(axis=2, keepdims=True), over),
            (hours.sum(axis=2, keepdims=True), hours),
        )
    )
    limited = np.isfinite(capacity)
    row, machine = np.nonzero(np.vstack([limited.any(axis=0), limited]))
    return pd.DataFrame(
        {
            "period": np.array([None, *plant.periods], object)[row],
            "period_number": np.where(row > 0, row, np.nan),
            "machine": plant.machines.names[machine],
            "chance": chance[0, row, machine].round(9),
            "expected_hours": expected[0, row, machine],
            "today_chance": chance[1, row, machine].round(9),
            "today_expected_hours": expected[1, row, machine],
        }
    )
