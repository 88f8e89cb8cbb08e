"""Splitting a history, so that a plan made from its earlier part can be scored on its later part."""

from dataclasses import dataclass, replace

import pandas as pd

from cellplan.cellcore.advice.realised import promised_and_realised
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plan.todays_layout import todays_placement
from cellplan.cellcore.plant.building.history import FEWEST_PERIODS
from cellplan.cellcore.plant.building.horizon import USUAL_FORECAST_PERIODS, past_periods
from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Split:
    inputs: Inputs  # as they would have been at the split
    earlier: list[str]
    later: list[str]
    actual: pd.DataFrame  # the history's later rows

    def score(self, plant: Plant, placement: Placement, futures: pd.DataFrame) -> pd.DataFrame:
        return promised_and_realised(plant, placement, todays_placement(plant), futures, self.actual)


def split_history(inputs: Inputs, periods: int | None) -> Split:
    """Hold back that many periods: unless given, `forecast.periods`, or 12 but at most half."""
    past, history, settings = past_periods(inputs), inputs.table("history"), inputs.settings
    if not past:
        raise input_error("a backtest needs past demand. Give the plant a history table.")
    if settings.model != "integrated":
        raise input_error(f"a backtest is for the integrated model, and not for {settings.model}.")
    if periods is None:
        usual = min(USUAL_FORECAST_PERIODS, len(past) // 2, len(past) - FEWEST_PERIODS)
        periods = settings.forecast.periods or max(1, usual)
    if not 0 < periods <= len(past) - FEWEST_PERIODS:
        message = (
            f"it has {counted(len(past), 'period')}, so {periods} cannot be held back. A backtest needs at "
            f"least {FEWEST_PERIODS} to plan from, and 1 to score."
        )
        raise input_error(message, inputs.sources.get("history"))
    is_later, stated = history["period"].isin(past[-periods:]), inputs.table("periods")
    listed = pd.DataFrame({"period": past}).merge(stated.astype({"period": "str"}), how="left")
    tables = {name: table for name, table in inputs.tables.items() if name not in ("demand", "scenarios")}
    tables |= {"history": history[~is_later], "periods": typed_table("periods", listed)}
    notices = ["A backtest plans from the history alone, so the demand table is not used."]
    then = replace(
        inputs,
        tables=tables,
        settings=settings.overridden({"forecast.periods": periods}),
        notices=(*inputs.notices, *notices[: len(inputs.table("demand"))]),
    )
    return Split(then, past[:-periods], past[-periods:], history[is_later])
