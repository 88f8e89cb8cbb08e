"""Today's layout as a plan, to compare others with."""

from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plan.todays_layout import in_todays_cells, todays_placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping.budget import Budget


def route_todays_cells(plant: Plant, budget: Budget) -> Plan | None:
    """Return today's cells, with their positions if all are known, and the work routed at least cost."""
    if (today := todays_placement(plant) or in_todays_cells(plant)) is None:
        return None
    return model_named("integrated").complete(plant, today, None, None, budget)
