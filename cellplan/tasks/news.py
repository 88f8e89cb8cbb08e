"""What the service says of a published plan, in its log and in its alerts."""

import hashlib
from pathlib import Path

from cellplan.cellcore.base.text import counted, figure
from cellplan.cellcore.tables.schema import horizon_metrics, moves_and_purchases
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.plan_folder import REPORT_FILE, read_table
from cellplan.tasks.backlog import current_run
from cellplan.tasks.realised import out_of_range


def news_of(folder: Path) -> str:
    run = read_table(folder, "run").iloc[0]
    hours = _metrics(folder).get("overload_hours")
    overload = f", {figure(round(hours, 1))} hours of overload" if hours else ""
    verdict = f", verdict: {run['verdict']}" if isinstance(run["verdict"], str) else ""
    if verdict and run["verdict"] == "keep" and hours:
        verdict += ", which leaves machines overloaded"
    result = f"objective {figure(run['objective'])}{overload}{verdict}"
    return f"Published {folder} on input version {run['input_version']}: {result}."


def report_verdict(alerts: Alerts) -> None:
    """Report a verdict of `change`. A later run with the same advice raises no new alert."""
    store = alerts.store
    run = current_run(store)
    if run is None or not isinstance(run["verdict"], str):
        return
    if run["verdict"] != "change" or run["baseline_run_id"] != store.accepted_run():
        alerts.end(Kind.CHANGE)
        return
    folder = store.plan_folder(run["run_id"])
    actions, metrics = moves_and_purchases(read_table(folder, "reconfiguration")), _metrics(folder)
    advice = sorted(actions[["period", "action", "machine"]].to_numpy().tolist())
    cause = f"{run['baseline_run_id']} {hashlib.sha256(repr(advice).encode()).hexdigest()[:16]}"
    accepted = metrics.get("baseline_cost")
    against = "" if accepted is None else f", against {figure(accepted)} for the accepted plan"
    message = (
        f"Run {run['run_id']} advises a new plan, with "
        f"{counted(len(actions), 'move or purchase', 'moves or purchases')}. "
        f"Its objective is {figure(run['objective'])}{against}. See {folder.resolve() / REPORT_FILE}"
    )
    alerts.report(Kind.CHANGE, message, cause=cause)


def report_range(alerts: Alerts) -> None:
    """Report that the accepted plan has left its range. It is one alert until the plan is back in range."""
    if missed := out_of_range(alerts.store):
        alerts.report(Kind.RANGE, missed.message, cause=missed.run_id)
    else:
        alerts.end(Kind.RANGE)


def _metrics(folder: Path) -> dict[str, float]:
    return horizon_metrics({"metrics": read_table(folder, "metrics")})
