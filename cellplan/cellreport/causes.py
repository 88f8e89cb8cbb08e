"""What still crosses cells, and what one more copy of a machine would save."""

from dataclasses import dataclass
from typing import Any

from cellplan.cellcore.tables.crossing import crossings, main_causes
from cellplan.cellreport.facts import RunFacts, rows_of


@dataclass(frozen=True)
class Causes:
    trips: float  # between cells, the shared one apart
    cost: float
    parts: list[dict[str, Any]]  # part, trips, cost, and the `machines` that it leaves its cell for
    machines: list[dict[str, Any]]  # machine, trips, cost, and the `cell`, `saving` and `price` of a copy


def causes(facts: RunFacts) -> Causes:
    crossed = crossings(facts.tables)
    parts = rows_of(main_causes(crossed, "part").reset_index())
    for part in parts:
        part["machines"] = list(main_causes(crossed[crossed["part"] == part["part"]], "machine", 3).index)

    costed = facts.tables["machine_load"].dropna(subset="extra_copy_cell")
    copies: dict[str, dict[str, Any]] = {}
    for row in rows_of(costed):
        first = {"cell": row["extra_copy_cell"], "price": row["extra_copy_price"], "saving": 0.0}
        copies.setdefault(row["machine"], first)["saving"] += row["extra_copy_saving"]
    machines = rows_of(main_causes(crossed, "machine").reset_index())
    for machine in machines:
        if machine["machine"] in copies:
            machine |= copies[machine["machine"]]
        else:
            home = main_causes(crossed[crossed["machine"] == machine["machine"]], "home", 1).index[0]
            machine |= {"cell": home, "price": None, "saving": None}
    return Causes(crossed["trips"].sum(), crossed["cost"].sum(), parts, machines)
