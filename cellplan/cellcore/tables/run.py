"""The tables about a run as a whole: its metrics and its record."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata

import pandas as pd

from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.metrics import Metric, plan_metrics
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.rules import broken_rules
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.tables.differences import input_digests
from cellplan.cellcore.tables.flow import flow_results
from cellplan.cellcore.tables.schema import FORMAT_VERSION, Tables


def new_run_id() -> str:
    """An id that sorts by time, and is safe as a folder's name."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


@dataclass(frozen=True)
class RunRecord:
    """What only the caller knows about a run."""

    trigger: str
    run_id: str = field(default_factory=new_run_id)
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    plant: str | None = None  # its name, for the report's title
    input_version: int | None = None
    baseline_run_id: str | None = None
    verdict: str | None = None
    changes: Sequence[str] | None = None


def run_tables(plant: Plant, outcome: Outcome, record: RunRecord) -> Tables:
    solution, settings = outcome.solution, plant.settings
    model, views = model_named(settings.model), period_views(plant, solution.plan)
    score, broken = model.score(views), broken_rules(views, model.rules(plant))
    figures = [Metric(None, name, value) for name, value in solution.figures.items()]
    run = {
        "time": record.time,
        "trigger": record.trigger,
        "plant": record.plant,
        "model": settings.model,
        "method": settings.search.method,
        "seed": settings.search.seed,
        "settings": _json(settings.given()),
        "input_version": record.input_version,
        "objective": score.objective,
        "objective_name": model.objective_name,
        "cost_terms": _json(model.cost_terms),
        "maximised": model.maximises,
        "bound": solution.bound,
        "status": "infeasible" if broken else "optimal" if solution.optimal else "feasible",
        "format_version": FORMAT_VERSION,
        "cellplan_version": _installed_version(),
        "seconds": outcome.seconds,
        "time_limit_reached": outcome.cut_short,
        "assumptions": _json(plant.assumptions),
        "notices": _json([*plant.warnings, *plant.notices]),
        "warnings": _json(plant.warnings),
        "broken_rules": _json(broken),
        "baseline_run_id": record.baseline_run_id,
        "verdict": record.verdict,
        "changes": None if record.changes is None else _json(record.changes),
        "input_digests": _json(input_digests(plant)),
    }
    flow_metrics, flow_tables = flow_results(views, solution)
    return {
        **flow_tables,
        "metrics": _metrics(plant, [*plan_metrics(views), *flow_metrics, *score.metrics, *figures]),
        "run": pd.DataFrame([run]),
    }


def with_sentence(tables: Tables, column: str, sentence: str | None) -> Tables:
    """Append the sentence, if there is one, to one of the run's JSON lists."""
    if sentence is None:
        return tables
    sentences = _json([*json.loads(tables["run"][column].item()), sentence])
    return tables | {"run": tables["run"].assign(**{column: sentences})}


def _metrics(plant: Plant, metrics: Sequence[Metric]) -> pd.DataFrame:
    values = {(period, name): value for period, name, value in metrics}
    rows = [
        (None, None, name, value) if period is None else (plant.periods[period], period + 1, name, value)
        for (period, name), value in values.items()
    ]
    frame = pd.DataFrame(rows, columns=["period", "period_number", "name", "value"])
    return frame.sort_values("period_number", kind="stable", na_position="first")


def _installed_version() -> str | None:
    try:
        return metadata.version("cellplan")
    except metadata.PackageNotFoundError:  # run from a checkout
        return None


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
