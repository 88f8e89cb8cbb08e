"""How much the jobs in a shop log vary, as squared coefficients of variation."""

import numpy as np
import pandas as pd

FEWEST_WEEKS, FEWEST_STEPS, FEWEST_REPEATS = 6, 30, 3


def logged_variability(orders: pd.DataFrame, steps: pd.DataFrame) -> dict[str, float]:
    """The `flow` settings that the log has enough jobs for."""
    found = {}
    # Counts by whole weeks, as the gaps between orders would take nights and weekends for variation.
    weekly = np.bincount(((orders["day"] - orders["day"].min()) // 7).astype(int))[:-1]
    if len(weekly) >= FEWEST_WEEKS and weekly.sum() >= FEWEST_STEPS:
        found["arrival_variability"] = np.mean(np.diff(weekly) ** 2) / 2 / weekly.mean()  # free of trend
    timed = steps[steps["minutes"] > 0]
    alike = timed.groupby(["part", "machine"], observed=True)["minutes"].agg(["mean", "var", "count"])
    alike = alike[alike["count"] >= FEWEST_REPEATS]
    if alike["count"].sum() >= FEWEST_STEPS:
        squares = alike["count"] * alike["mean"] ** 2
        found["process_variability"] = (alike["count"] * alike["var"]).sum() / squares.sum()
    return {name: round(min(float(value), 1000), 2) for name, value in found.items()}
