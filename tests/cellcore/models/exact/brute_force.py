"""The optima of tiny plants, by trying everything. It shares no code with the provers."""

import math
from collections import Counter
from itertools import combinations, pairwise, product
from statistics import fmean

import numpy as np

from cellplan.cellcore.models.balanced.objective import CostScale, copy_limits, prices
from cellplan.cellcore.plan.measures.deficit import Needs
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.search.cells.placements import with_shared_cell

SHARED = -2


def arrangements(plant, named=False, keep_fixed=True):
    """Each machine's cell, from 0, in every way that keeps the rules. Unless `named`, up to renaming."""
    rules, machines, today = plant.rules, plant.machines, plant.today
    pinned = {
        machine: int(cell) - 1
        for machine, copy, cell in zip(today.machine, today.copy, today.cell, strict=True)
        if keep_fixed and machines.fixed[machine] and copy == 1 and cell != "shared"
    }
    stood = {int(cell) - 1 for cell in today.cell[today.copy == 1] if cell != "shared"}
    most = rules.count or (~machines.shared).sum() // rules.min_machines
    fresh = [cell for cell in range(most) if cell not in stood][: max(0, most - len(stood))]
    any_names = stood or (named and machines.fixed.any())
    for cell in product(*([SHARED] if shared else [*stood, *fresh] for shared in machines.shared)):
        sizes = Counter(each for each in cell if each != SHARED)
        in_order = list(range(len(sizes)))
        if (
            (any_names or (sorted(sizes) if named else list(sizes)) == in_order)
            and len(sizes) == (rules.count or len(sizes))
            and all(rules.min_machines <= size <= (rules.max_machines or 99) for size in sizes.values())
            and all(len({cell[each] for each in group}) == 1 for group in rules.together)
            and all(len({cell[each] for each in group}) == len(group) for group in rules.apart)
            and all(cell[machine] == home for machine, home in pinned.items())
        ):
            yield cell


def placement_of(plant, cell):
    """With a spare cell, and the same in every period."""
    names, _ = with_shared_cell(
        plant, [str(each + 1) for each in range(max(cell) + 2)], np.zeros((len(cell), 0))
    )
    cells = [len(names) - 1 if each == SHARED else each for each in cell]
    return Placement.of_copies(names, np.arange(len(cell)), np.tile(cells, (len(plant.periods), 1)))


def routes_by_part(plant, period):
    """The steps of each route, for each part with demand."""
    routes = {}
    for route in plant.usable_routes(period):
        routes.setdefault(plant.routes.part[route], []).append(
            np.arange(*plant.routes.first_step[route : route + 2])
        )
    return routes


def steadiest(plant):
    """The stable model's optimum, which for one period is the highest efficacy."""
    periods = [
        {
            part: [set(plant.steps.machine[steps].tolist()) for steps in routes]
            for part, routes in by_part.items()
        }
        for period in range(len(plant.periods))
        if (by_part := routes_by_part(plant, period))
    ]
    parts, residual, best = sorted(set().union(*periods)), plant.settings.cells.allow_residual, -math.inf
    groupings = {
        frozenset(frozenset(np.flatnonzero(np.array(cell) == each).tolist()) for each in set(cell) - {SHARED})
        for cell in arrangements(plant)
    }
    for cells in groupings:
        for homes in product([*cells, frozenset()] if residual else cells, repeat=len(parts)):
            if residual or set(homes) == cells:
                efficacies = [_efficacy(period, dict(zip(parts, homes, strict=True))) for period in periods]
                spread = math.dist(efficacies, [fmean(efficacies)] * len(periods))
                best = max(best, sum(efficacies) - spread / math.sqrt(max(1, len(periods) - 1)))
    return best


def _efficacy(routes, home):
    counts = [
        [(len(route & home[part]), len(route | home[part])) for route in routes[part]] for part in routes
    ]
    return max(
        sum(pair[0] for pair in chosen) / sum(pair[1] for pair in chosen) for chosen in product(*counts)
    )


def cheapest_routing(plant):
    def distance(first, second):
        if plant.rules.rows is None or first == second or SHARED in (first, second):
            return 1
        return math.dist(divmod(first, plant.rules.rows), divmod(second, plant.rules.rows))

    def cost(period, routes, cell):
        return sum(
            min(
                _handling(plant, period, part, steps, cell, lambda a, b: distance(cell[a], cell[b]))
                + plant.breakdown_cost(period, steps).sum()
                for steps in routes[part]
            )
            for part in routes
        )

    cells = list(arrangements(plant, named=True))
    by_period = [routes_by_part(plant, period) for period in range(len(plant.periods))]
    return sum(min(cost(*each, cell) for cell in cells) for each in enumerate(by_period))


def _handling(plant, period, part, steps, cell, distance):
    within, between = plant.parts.intracell_cost[period, part], plant.parts.intercell_cost[period, part]
    pairs = [(a, b) for a, b in pairwise(plant.steps.machine[steps].tolist()) if a != b]
    return plant.trips[period, part] * sum(
        (within if cell[a] == cell[b] else between) * distance(a, b) for a, b in pairs
    )


def cheapest_on_floor(plant, step):
    """The layout model's optimum, or the integrated one's with no limit on hours, on a grid of that step."""
    machines, sizes = plant.machines, np.column_stack([plant.machines.width, plant.machines.depth])
    room = [plant.settings.floor.width, plant.settings.floor.depth] - sizes
    spots = [
        list(product(*(np.arange(0, side + step / 2, step).tolist() for side in sides))) for sides in room
    ]
    blocked = [(x, y, x + width, y + depth) for x, y, width, depth in plant.settings.floor.blocked]
    cells, layouts = list(arrangements(plant, keep_fixed=False)), {}
    for corners in product(*spots):
        boxes = [
            (x, y, x + width, y + depth)
            for (x, y), (width, depth) in zip(corners, sizes.tolist(), strict=True)
        ]
        if _clear([*boxes, *blocked]) and (
            fitting := [cell for cell in cells if _clear(_outlines(boxes, cell))]
        ):
            layouts[corners] = fitting
    corners = np.array(list(layouts))
    before, spent = np.full((1, *sizes.shape), np.nan), np.zeros(1)
    before[0, plant.today.machine] = np.column_stack([plant.today.x, plant.today.y])
    for period in range(len(plant.periods)):
        moved = (np.abs(corners[:, None] - before) > 0).any(axis=3)
        limit = plant.settings.replan.max_moves
        barred = (moved & machines.fixed).any(axis=2) | (moved.sum(axis=2) > (99 if limit is None else limit))
        spent = (spent + np.where(barred, np.inf, moved @ machines.move_cost[period])).min(axis=1)
        routes = routes_by_part(plant, period)
        spent += [
            min(_running_cost(plant, period, routes, cell, (sizes / 2 + each).tolist()) for cell in fitting)
            for each, fitting in layouts.items()
        ]
        before = corners
    return spent.min()


def _clear(boxes):
    return all(
        a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1] for a, b in combinations(boxes, 2)
    )


def _outlines(boxes, cell):
    for each in set(cell) - {SHARED}:
        left, front, right, back = zip(
            *(box for box, home in zip(boxes, cell, strict=True) if home == each), strict=True
        )
        yield min(left), min(front), max(right), max(back)


def _running_cost(plant, period, routes, cell, centres):
    def distance(a, b):
        return abs(centres[a][0] - centres[b][0]) + abs(centres[a][1] - centres[b][1])

    cost = 0
    for part, choices in routes.items():
        handling = [_handling(plant, period, part, steps, cell, distance) for steps in choices]
        if plant.settings.model == "layout":
            homes = [cell[machine] for machine in set(plant.steps.machine[choices[0]].tolist())]
            inside = max(Counter(home for home in homes if home != SHARED).values(), default=len(homes))
            cost += handling[0] + plant.parts.exception_cost[part] * (len(homes) - inside)
        else:
            cost += min(
                each + plant.breakdown_cost(period, steps).sum()
                for each, steps in zip(handling, choices, strict=True)
            )
    return cost


def best_balance(plant):
    """The balanced model's optimum, for one period and a given number of cells."""
    machines, rules, weights = plant.machines, plant.rules, plant.settings.balanced.weights
    (fewest, most), scale, cells = copy_limits(plant, 0), CostScale.of(plant, 0), range(rules.count)
    routes = {part: routes[0] for part, routes in routes_by_part(plant, 0).items()}
    steps = np.concatenate(list(routes.values()))
    used, hours = plant.steps.machine[steps].tolist(), plant.load_hours(0, steps).tolist()
    part = plant.routes.part[plant.step_route[steps]]
    today, capacity, best = plant.today, machines.capacity_hours[0].tolist(), math.inf
    options = [
        [(SHARED,)]
        if shared
        else [
            each
            for copies in range(low, int(min(high, rules.count)) + 1)
            for each in combinations(cells, copies)
        ]
        for shared, low, high in zip(machines.shared, fewest, most, strict=True)
    ]
    for homes in product(*options):
        members = [[machine for machine, home in enumerate(homes) if cell in home] for cell in cells]
        pinned = machines.fixed[today.machine] & (today.cell != "shared")
        if not (
            all(rules.min_machines <= len(each) <= rules.max_machines for each in members)
            and all(homes[a] == homes[b] for a, b in rules.together)
            and not any(set(homes[a]) & set(homes[b]) for a, b in rules.apart)
            and all(
                int(cell) - 1 in homes[machine]
                for machine, cell in zip(today.machine[pinned], today.cell[pinned], strict=True)
            )
        ):
            continue
        investment = prices(plant) @ np.where(machines.shared, fewest, list(map(len, homes)))
        for where in product(*(homes[machine] for machine in used)):
            use = Counter()
            for machine, cell, load in zip(used, where, hours, strict=True):
                use[machine, cell] += load / capacity[machine] * (cell != SHARED)
            if max(use.values()) > 1 + 1e-12:
                continue
            cost = investment
            for a, b in pairwise(range(len(steps))):
                if part[a] == part[b] and (used[a], where[a]) != (used[b], where[b]):
                    rate = plant.parts.intracell_cost if where[a] == where[b] else plant.parts.intercell_cost
                    cost += plant.trips[0, part[a]] * rate[0, part[a]]
            loads = [[use[machine, cell] for machine in each] for cell, each in enumerate(members)]
            means = list(map(fmean, loads))
            within = fmean(fmean(abs(load - fmean(each)) for load in each) for each in loads)
            best = min(
                best,
                np.dot(weights, [(cost - scale.least) / scale.span, 2 * within, max(means) - min(means)]),
            )
    return best


def cheapest_machines(plant, plan):
    """The fuzzy model's optimum for the plan's families and cells."""
    machines, today, names = plant.machines, plant.today, plan.placement.cell_names
    real = plan.placement.real_cells
    before, spent = np.zeros((1, len(machines), len(names)), int), np.zeros(1)
    for period, stock in enumerate(np.maximum.accumulate(plant.copies_needed)):
        splits = [
            [
                split
                for split in product(range(count + 1), repeat=len(names))
                if np.dot(split, real != shared) == count == sum(split)
            ]
            for count, shared in zip(stock, machines.shared, strict=True)
        ]
        pinned = np.zeros(before.shape[1:], int)
        for machine, copy, cell in zip(today.machine, today.copy, today.cell, strict=True):
            if machines.fixed[machine] and copy <= stock[machine]:
                pinned[machine, names.index(cell)] += 1
        now = np.array(
            [
                copies
                for copies in map(np.array, product(*splits))
                if (copies >= pinned).all()
                and all(np.array_equal(copies[a] > 0, copies[b] > 0) for a, b in plant.rules.together)
                and not any(copies[a] @ copies[b] for a, b in plant.rules.apart)
            ]
        )
        change = now[:, None] - before
        barred = (change[:, :, machines.fixed] < 0).any(axis=(2, 3))
        spent = (
            spent + np.where(barred, np.inf, np.abs(change).sum(axis=3) @ machines.move_cost[period])
        ).min(axis=1)
        needs = Needs.of(plant, period, plan.route[period], plan.family[period], len(names))
        spent += [
            (needs.deficit_hours(copies, machines.hours[period]) * needs.hour_cost).sum() for copies in now
        ]
        before = now
    return spent.min()
