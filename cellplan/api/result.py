"""A finished run, as its tables."""

import html
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cellplan.cellcore.tables.schema import Tables, horizon_metrics, run_id_of


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan. `result["cells"]` is one of its tables; `path` is its folder, if it was written."""

    tables: Tables
    path: Path | None = None

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __repr__(self) -> str:
        return (
            f"<Result {self.run_id}: objective {self.objective:g}, {self.status}; tables {list(self.tables)}>"
        )

    def _repr_html_(self) -> str:
        """What a notebook shows. A frame keeps the report's styles and the notebook's apart."""
        from cellplan.cellreport import html_report  # Jinja and the charts are slow to load

        page, style = html.escape(html_report(self.tables)), "width: 100%; height: 48rem; border: 0"
        return f'<iframe title="Cell plan" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    @property
    def run_id(self) -> str:
        return run_id_of(self.tables)

    @property
    def objective(self) -> float:
        return float(self._run("objective"))

    @property
    def bound(self) -> float | None:
        """No plan's objective is better than this; None unless the method gives one."""
        return None if pd.isna(bound := self._run("bound")) else float(bound)

    @property
    def status(self) -> str:
        """`optimal` when proved, `infeasible` when a rule is broken, and else `feasible`."""
        return str(self._run("status"))

    @property
    def metrics(self) -> dict[str, float]:
        """The figures for the whole horizon."""
        return horizon_metrics(self.tables)

    @property
    def assumptions(self) -> list[str]:
        return self._sentences("assumptions")

    @property
    def notices(self) -> list[str]:
        return self._sentences("notices")

    @property
    def warnings(self) -> list[str]:
        """Those of the notices that put the loads in doubt."""
        return self._sentences("warnings")

    @property
    def broken_rules(self) -> list[str]:
        return self._sentences("broken_rules")

    def _run(self, column: str) -> Any:
        return self["run"][column].iloc[0]

    def _sentences(self, column: str) -> list[str]:
        return [] if pd.isna(text := self._run(column)) else list(json.loads(text))
