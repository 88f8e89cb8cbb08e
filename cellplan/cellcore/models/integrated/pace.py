"""About how long the parts of a search take that no time limit can shorten, on two cores."""

from cellplan.cellcore.plant.plant import Plant

SETTING_UP_SECONDS, ROUTING_SECONDS = 8e-7, 4.5e-7  # for each operation
ON_A_FLOOR = 1.7  # they take this many times as long


def setting_up_seconds(plant: Plant) -> float:
    """To encode the whole horizon and route its first starts."""
    return SETTING_UP_SECONDS * _work(plant)


def routing_seconds(plant: Plant) -> float:
    """To route and score one given layout."""
    return ROUTING_SECONDS * _work(plant)


def _work(plant: Plant) -> float:
    return plant.operations * (ON_A_FLOOR if plant.settings.floor.given else 1)
