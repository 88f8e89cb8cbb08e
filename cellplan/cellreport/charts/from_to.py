"""The from-to chart of production flow analysis, over the whole horizon."""

from collections import Counter

import numpy as np
import pandas as pd

from cellplan.cellcore.base.text import natural_key
from cellplan.cellreport.charts import svg
from cellplan.cellreport.charts.grid import grid
from cellplan.cellreport.facts import RunFacts
from cellplan.cellreport.palette import Colours

MOST_MACHINES = 48


def from_to_drawing(facts: RunFacts, colours: Colours) -> svg.Drawing | None:
    flows = facts.tables["flows"]
    if flows.empty:
        return None
    homes = _usual_cells(facts, colours)
    if len(homes) <= MOST_MACHINES:
        unit, order = "machine", "Machines stand in the order and colour of the cell that they are in longest"
    else:
        unit, order = "cell", f"{len(homes):,} machine types are too many to draw, so they are summed by cell"
        homes = {cell: cell for cell in colours}
    names = pd.Index(list(homes))
    trips = np.zeros((len(names), len(names)))
    coded = (pd.factorize(flows[f"{end}_{unit}"]) for end in ("from", "to"))
    ends = tuple(names.get_indexer(distinct)[codes] for codes, distinct in coded)
    np.add.at(trips, ends, flows["trips"].to_numpy())
    shown = [colours[cell] for cell in homes.values()]
    chart = grid(trips, list(names), shown, (f"From {unit}", f"To {unit}"), "The from-to chart")
    return svg.Drawing(chart, f"Trips over the whole plan; the darker, the more. {order}.")


def _usual_cells(facts: RunFacts, colours: Colours) -> dict[str, str]:
    """Each machine type's cell, in order of cell."""
    stays: Counter[tuple[str, str]] = Counter()
    for row in facts.rows("machine_load"):
        stays[row["machine"], row["cell"]] += row["copies"]
    longest = dict(pool for pool, _ in reversed(stays.most_common()))
    order = {cell: index for index, cell in enumerate(colours)}
    return dict(sorted(longest.items(), key=lambda pool: (order[pool[1]], natural_key(pool[0]))))
