"""The outlook: from the demand, the history and the stated error, whichever the plant has."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.plant.building.history import fit_history
from cellplan.cellcore.plant.building.horizon import past_periods
from cellplan.cellcore.plant.building.scenarios import build_scenarios
from cellplan.cellcore.plant.explosion import Explosion
from cellplan.cellcore.plant.history.errors import ForecastErrors
from cellplan.cellcore.plant.history.forecast import typical_demand
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.outlook import Futures, Outlook
from cellplan.cellcore.plant.remarks import Remarks, Tally


def build_outlook(
    inputs: Inputs, periods: list[str], items: pd.Index, explosion: Explosion, known: Bools, remarks: Remarks
) -> tuple[Outlook, Floats]:
    """Return the outlook and its central forecast. `known` is [period, item]: made, or in the bill."""
    fit = fit_history(inputs, periods, items, np.asarray(known.any(axis=0)), remarks)
    orders, past = inputs.table("demand"), past_periods(inputs)
    past_errors: ForecastErrors | None
    if fit and not len(orders):
        expected = fit.forecast(len(items)) * known
        scenarios, past_errors = Futures.single(expected), fit.errors_of(expected, is_own=True)
        central = typical_demand(expected, past_errors)
        if not (inputs.table("history")["quantity"] % 1).any():
            central = np.maximum(np.round(central), central > 0)
        remarks.tallies.append(Tally("demand", "forecast from the history", None, float(central.sum())))
        remarks.notices.append(
            f"The demand is forecast from {counted(len(past), 'period')} of history, {past[0]} to {past[-1]}."
        )
    else:
        scenarios = build_scenarios(inputs, periods, items, remarks.notices)
        central = scenarios.mean
        past_errors = fit.errors_of(central, is_own=False) if fit else None
        if len(scenarios) > 1:
            change = float(central.sum() - orders["quantity"].sum())
            remarks.tallies.append(Tally("demand", "weighted by scenario", None, change))
    error = 0.0 if past_errors else inputs.settings.uncertainty.forecast_error
    outlook = Outlook(items.to_numpy(object), explosion, scenarios, past_errors, error)
    remarks.notices += _unused_settings(inputs, outlook)
    return outlook, central


def _unused_settings(inputs: Inputs, outlook: Outlook) -> Iterator[str]:
    settings = inputs.settings
    if settings.forecast.periods and len(inputs.table("demand")):
        yield "The demand table gives the periods to plan, so forecast.periods is not used."
    if settings.uncertainty.forecast_error and outlook.past_errors:
        yield "The history shows how far demand strays, so uncertainty.forecast_error is not used."
