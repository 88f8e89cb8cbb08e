"""Models that plan all periods at once."""

from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget


class HorizonModel(Model):
    """`solve` does the work, and has no use for a period's own formation."""

    formation_share = 0.0

    def form(self, plant: Plant, budget: Budget) -> None:
        return None
