"""What still crosses cells, and what one more copy of a machine would save."""

from dataclasses import dataclass

import pandas as pd

from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellcore.tables.crossing import contributors, crossings, family_rows, main_causes
from cellplan.cellreport.facts import Row, RunFacts, rows_of

MOST_MACHINES_A_PART = 3


@dataclass(frozen=True)
class Causes:
    trips: float  # between cells, without those to or from the shared cell
    cost: float
    parts: list[Row]  # part, trips, cost, and the `machines` that it leaves its cell for
    machines: list[Row]  # machine, trips, cost, and the `cell`, `saving` and `price` of a copy


def causes(facts: RunFacts) -> Causes:
    crossed = _exceptions(facts) if facts.is_bare_matrix else crossings(facts.tables)
    parts, machines = main_causes(crossed, "part"), main_causes(crossed, "machine")
    visited = contributors(crossed, parts, "machine")
    copies: dict[str, Row] = {
        machine: {"cell": homes[0], "price": None, "saving": None}
        for machine, homes in contributors(crossed, machines, "home").items()
    }
    for row in facts.rows("machine_load"):
        if row["extra_copy_cell"] is not None and (copy := copies.get(row["machine"])):
            saving = (copy["saving"] or 0.0) + row["extra_copy_saving"]
            copy.update(cell=row["extra_copy_cell"], price=row["extra_copy_price"], saving=saving)
    return Causes(
        crossed["trips"].sum(),
        crossed["cost"].sum(),
        [part | {"machines": visited[part["part"]][:MOST_MACHINES_A_PART]} for part in rows_of(parts)],
        [machine | copies[machine["machine"]] for machine in rows_of(machines)],
    )


def _exceptions(facts: RunFacts) -> pd.DataFrame:
    """In the form of `crossings`, with one trip for each visit away from home."""
    homes = facts.tables["families"]["cell"].to_numpy()[family_rows(facts.tables)]
    visits = facts.tables["operations"].assign(home=homes, trips=1.0, cost=0.0)
    away = visits[(visits["cell"] != visits["home"]) & (visits["cell"] != SHARED_CELL)]
    return away.drop_duplicates(["period", "part", "machine"])
