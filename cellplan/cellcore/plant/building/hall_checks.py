"""The checks of a floor's aisles, docks and zones, whatever the model."""

from collections.abc import Iterator

import numpy as np
import shapely

from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault, did_you_mean
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.hall import hall_of
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.settings.floor import TOUCHING


def check_hall(inputs: Inputs) -> Iterator[Fault]:
    hall, file = hall_of(inputs.settings.floor), inputs.sources.get("settings")
    yield from inputs.settings.floor.unread_drawing()
    if hall.aisles and len(unjoined := hall.aisles.unjoined()):
        lines = listed([_numbers(line) for line in unjoined], most=MOST_FAULTS_OF_A_KIND)
        yield Fault(f"floor.aisles do not all join: no aisle leads from the others to {lines}.", file)
    if hall.settings.aisles:
        lines_given = np.array(hall.settings.aisles)
        inside = shapely.dwithin(hall.outline, shapely.linestrings(lines_given.reshape(-1, 2, 2)), TOUCHING)
        for line in lines_given[~inside][:MOST_FAULTS_OF_A_KIND]:
            yield Fault(f"floor.aisles has {_numbers(line)}, which lies outside the floor.", file)
    if hall.zones:
        machines = inputs.table("machines")
        yield from inputs.faults(
            "machines",
            machines[machines["zone"].notna() & machines["zone"].map(hall.zone_named).isna()],
            "zone",
            lambda row: f"floor.zones has no '{row['zone']}'.{did_you_mean(row['zone'], hall.zones)}",
        )


def _numbers(line: np.ndarray) -> str:
    return f"[{', '.join(f'{number:.10g}' for number in line)}]"
