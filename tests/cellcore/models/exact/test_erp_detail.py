"""With bills, scrap, outside steps, alternates and shutdowns, proofs and floors still match brute force."""

import math
from collections import Counter
from itertools import pairwise, product
from statistics import fmean

import pytest

from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.integrated import exact as integrated
from cellplan.cellcore.models.layout import exact as layout
from cellplan.cellcore.models.layout.model import layout_search
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.traffic import least_running_cost
from tests.cellcore.models.exact import brute_force
from tests.cellcore.models.exact.checks import hasty_plan, sound_plants
from tests.cellcore.models.exact.test_integrated_and_layout import check_unaided, on_floor, tiny_plant
from tests.cellcore.models.integrated.enumeration import Enumeration
from tests.random_plants import with_erp_detail


def detailed(draw):
    def draw_detailed(seed):
        tables, settings = draw(seed)
        return with_erp_detail(tables, seed), settings

    return draw_detailed


def handling(plant, period, ways, distance):
    """`ways` holds each part's steps, and the machine and cell that do each."""

    def cost(part, one, other):
        rate = plant.parts.intracell_cost if one[1] == other[1] else plant.parts.intercell_cost
        return rate[period, part] * distance(one, other) * (one != other)

    total, links = 0, plant.assemblies
    for part, (trips, path) in ways.items():
        total += sum(count * cost(part, *pair) for count, pair in zip(trips[1:], pairwise(path), strict=True))
    for component, parent, count in zip(links.component, links.parent, links.trips[period], strict=True):
        if count and ways[component][1] and ways[parent][1]:
            total += count * cost(component, ways[component][1][-1], ways[parent][1][0])
    return total


class DetailedEnumeration(Enumeration):
    """Takes each step's hours and trips from the plant."""

    def __init__(self, tables, settings, plant):
        super().__init__(tables, settings)
        self.plant = plant

    def least_running_cost(self, period, pools):
        plant, period = self.plant, self.plant.periods.index(period)
        routes = brute_force.routes_by_part(plant, period)
        choices = [list(self._ways(period, each, pools)) for each in routes.values()]
        return min(
            (self._cost(period, dict(zip(routes, ways, strict=True)), pools) for ways in product(*choices)),
            default=math.inf,
        )

    def _ways(self, period, routes, pools):
        plant = self.plant
        for steps in routes:
            trips, hours = plant.step_trips(period, steps).tolist(), plant.load_hours(period, steps).tolist()
            names, breakdown = (
                plant.machines.names[plant.steps.machine[steps]],
                plant.breakdown_cost(period, steps),
            )
            for path in product(*([pool for pool in pools if pool[0] == name] for name in names)):
                yield trips, path, hours, float(breakdown.sum())

    def _cost(self, period, ways, pools):
        def distance(one, other):
            if not self.get("cells.rows") or one[1] == other[1] or "shared" in (one[1], other[1]):
                return 1
            return math.dist(*(divmod(int(pool[1]) - 1, self.get("cells.rows")) for pool in (one, other)))

        cost = handling(self.plant, period, {part: way[:2] for part, way in ways.items()}, distance)
        loads, by_cell, machines = Counter(), {}, self.plant.machines
        capacities = dict(zip(machines.names, machines.capacity_hours[period].tolist(), strict=True))
        for _, path, hours, breakdown in ways.values():
            cost += breakdown
            for pool, load in zip(path, hours, strict=True):
                loads[pool] += load
        for pool, copies in pools.items():
            capacity = copies * capacities[pool[0]]
            cost += self.get("costs.overload_hour") * max(0, loads[pool] - capacity)
            if pool[1] != "shared":
                by_cell.setdefault(pool[1], []).extend([capacity and loads[pool] / capacity] * copies)
        means = [fmean(used) for used in by_cell.values()]
        within = fmean(fmean(abs(each - fmean(used)) for each in used) for used in by_cell.values())
        return cost + self.get("costs.imbalance") * (2 * within + max(means) - min(means))


def test_an_integrated_proof_ends_at_the_optimum():
    seen = Counter()
    for seed, tables, settings, plant in sound_plants(detailed(tiny_plant), range(14)):
        optimum = DetailedEnumeration(tables, settings, plant).optimum()
        check_unaided(integrated.PROVER, plant, hasty_plan(plant), optimum, seed)
        most_copies = plant.machines.obtainable
        assert least_running_cost(plant, most_copies) <= optimum + 1e-9, seed
        seen["assemblies"] += plant.assemblies.trips.any()
        seen["shutdowns"] += (plant.machines.hours == 0).any()
    assert min(seen.values()) >= 2


def running_cost_on_floor(plant, period, routes, cell, centres):
    def distance(one, other):
        return sum(abs(a - b) for a, b in zip(centres[one[0]], centres[other[0]], strict=True))

    def cost(chosen):
        ways, total = {}, 0
        for part, steps in zip(routes, chosen, strict=True):
            machines = plant.steps.machine[steps].tolist()
            ways[part] = plant.step_trips(period, steps), [(each, cell[each]) for each in machines]
            homes = Counter(cell[each] for each in set(machines) if cell[each] != brute_force.SHARED)
            outside = len(set(machines)) - max(homes.values()) if homes else 0
            total += (
                plant.parts.exception_cost[part] * outside
                if first_only
                else plant.breakdown_cost(period, steps).sum()
            )
        return total + handling(plant, period, ways, distance)

    first_only = plant.settings.model == "layout"
    return min(map(cost, product(*(each[:1] if first_only else each for each in routes.values()))))


def floor_plants(model, seeds):
    def draw(seed):
        tables, settings = detailed(on_floor(model))(seed)
        return tables | {"calendar": []}, settings

    return sound_plants(draw, seeds)


@pytest.mark.parametrize(("model", "prover"), [("layout", layout.PROVER), ("integrated", integrated.PROVER)])
def test_a_proof_on_a_floor_ends_at_the_optimum(model, prover, monkeypatch):
    monkeypatch.setattr(brute_force, "_running_cost", running_cost_on_floor)
    assembling = 0
    for seed, *_, plant in floor_plants(model, (1, 2, 4, 5)):
        check_unaided(prover, plant, hasty_plan(plant), brute_force.cheapest_on_floor(plant, step=1), seed)
        assembling += plant.assemblies.trips.any()
    assert assembling >= 2


def test_the_layout_search_prices_a_floor_as_the_measures_do():
    assembling = 0
    for seed, *_, plant in floor_plants("layout", range(20)):
        search, budget = layout_search(plant), Budget.of(600)
        for start in search.annealer(search.problem, budget).starts([None], budget):
            assert start.cost == pytest.approx(model_named("layout").objective(plant, start.plan())), seed
        assembling += plant.assemblies.trips.any()
    assert assembling >= 5
