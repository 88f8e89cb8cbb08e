"""The fuzzy model (Padayachee & Bright 2016): fuzzy families, balanced each period, then their machines."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, total_by
from cellplan.cellcore.base.errors import Fault, did_you_mean
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.models.fuzzy.assignment import MachineAssignment, copies_in_plant, needs_by_period
from cellplan.cellcore.models.fuzzy.border import balance, candidates
from cellplan.cellcore.models.fuzzy.families import build_patterns, find_prototypes
from cellplan.cellcore.models.fuzzy.prototypes import Patterns, fuzzy_objective, memberships
from cellplan.cellcore.models.model import Model, Score
from cellplan.cellcore.models.refusals import assembly_notices, common_faults, first_route_notices, lacks_load
from cellplan.cellcore.plan.measures.changes import Changes, changes
from cellplan.cellcore.plan.measures.deficit import needs
from cellplan.cellcore.plan.measures.metrics import Metric, with_totals
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan, routed_steps
from cellplan.cellcore.plan.rules import PLACE_RULES, Rule
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import names_like_today, place_copies, with_shared_cell
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget

FAMILIES_SHARE, BORDER_SHARE = 0.5, 0.4


class FuzzyModel(Model):
    cost_terms = ("moves", "deficit")
    reports_deficits = True
    chooses_copies = True
    methods = ("auto", "genetic")
    assumable = frozenset({"costs.intercell", "costs.move"})

    def check(self, plant: Plant) -> Iterable[Fault]:
        faults = [*common_faults(plant), *lacks_load(plant), *_prototype_faults(plant)]
        if faults or (faults := list(_packing(plant).faults())):
            return faults
        count = len(plant.settings.fuzzy.prototypes) or plant.rules.count
        if count and count > (parts := int(plant.demand.any(axis=0).sum())):
            return [Fault(f"{counted(parts, 'part')} cannot make {count} families. Lower cells.count.")]
        if count and count < (fewest := _packing(plant).counts()[0]):
            message = f"cells.apart and the fixed machines need {fewest} cells, not {count}."
            return [Fault(f"{message} Raise cells.count.")]
        return ()

    def notices(self, plant: Plant) -> Iterable[str]:
        cells = plant.settings.cells
        if cells.max_machines or cells.min_machines > 1:
            yield "The fuzzy model leaves a cell's size free: cells.min_machines and max_machines are unused."
        if cells.rows:
            yield "The fuzzy model has no distances, so cells.rows does not change its plan."
        if len(plant.today):
            yield "The fuzzy model pays to install every machine anew; only fixed ones keep today's cell."
        if np.any(plant.machines.owned != copies_in_plant(plant)[-1]):
            yield "The fuzzy model plans the machines that the load needs, whatever the plant owns."
        yield from (*first_route_notices(plant), *assembly_notices(plant))

    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        patterns, pattern = build_patterns(plant)
        budget.progress("Finding the part families")
        prototypes = _prototypes(plant, patterns, budget.share(FAMILIES_SHARE))
        membership = memberships(patterns, prototypes)
        allowed = candidates(membership, plant.settings.fuzzy.border_band)[pattern]
        family = _balanced(plant, [allowed] * len(plant.periods), budget.share(BORDER_SHARE))
        budget.progress("Assigning the machines")
        own = np.where(plant.demand > 0, membership[pattern, family], np.nan)
        plan = replace(plan_for_families(plant, family, len(prototypes), budget), membership=own)
        return Solution(plan, figures={"fuzzy_objective": fuzzy_objective(patterns, prototypes)})

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        route = plant.first_routes if route is None else route
        if family is None:
            homes = (_best_equipped(plant, placement, period, routes) for period, routes in enumerate(route))
            family = _balanced(plant, homes, budget)
        return make_plan(plant, placement, route=route, family=family)

    def changes(self, plant: Plant, placement: Placement, period: int) -> Changes:
        """The floor starts empty. A type's `_move_costs` are shared out among the copies that cause them."""
        usual, present = changes(plant, placement, period), placement.cell[period] != NONE
        moved = usual.moved & (period > 0)
        new = present & (placement.cell[period - 1] == NONE) if period else present
        ends = new + 2.0 * moved
        share = (
            ends / np.maximum(total_by(placement.machine, ends, len(plant.machines)), 1)[placement.machine]
        )
        return replace(
            usual,
            installed=new & ~usual.bought,
            moved=moved,
            cost=share * _move_costs(plant, placement, period)[placement.machine],
            from_cell=np.where(new, np.array(None), usual.from_cell),
        )

    def score(self, views: Sequence[PeriodView]) -> Score:
        metrics = [Metric(view.period, *item) for view in views for item in _amounts(view).items()]
        return Score(
            sum(metric.value for metric in metrics if metric.name in self.cost_terms), with_totals(metrics)
        )

    def rules(self, plant: Plant) -> Sequence[Rule]:
        return (_copies_for_the_load, _at_most_count_cells, *PLACE_RULES)


def plan_for_families(plant: Plant, family: Ints, families: int, budget: Budget) -> Plan:
    """The least costly plan for families [period, part] that are numbered from 0."""
    hours = sum(each.hours for each in needs_by_period(plant, family, families)) + 1.0
    names = names_like_today(plant, hours / np.sum(hours, axis=1, keepdims=True))
    copies = MachineAssignment(plant, family, names).solve(budget)
    placement, index = place_copies(plant, *with_shared_cell(plant, names, copies, copies_in_plant(plant)))
    return make_plan(plant, placement, family=index[family])


def _packing(plant: Plant) -> Packing:
    """A packing with no size limits, which gives the fewest cells that the rules allow."""
    unlimited = replace(plant.rules, count=None, min_machines=1, max_machines=None)
    return Packing(replace(plant, rules=unlimited), np.ones(len(plant.machines), np.int64))


def _prototypes(plant: Plant, patterns: Patterns, budget: Budget) -> Bools:
    if given := plant.settings.fuzzy.prototypes:
        return np.array([np.isin(plant.machines.names, machines) for machines in given])
    most = min(len(patterns.size), int(np.sum(~plant.machines.shared)))
    fewest = plant.rules.count or max(min(2, most), _packing(plant).counts()[0])
    counts = range(fewest, (plant.rules.count or max(fewest, most)) + 1)
    found = find_prototypes(patterns, counts, plant.settings.search.method, budget)
    # Their order decides between equally even sharings of the border parts, so it is made definite.
    return np.array(sorted(found.tolist()))


def _prototype_faults(plant: Plant) -> Iterator[Fault]:
    given, known = plant.settings.fuzzy.prototypes, plant.machines.names
    for name in (name for machines in given for name in machines if name not in known):
        yield Fault(f"fuzzy.prototypes names '{name}', which is not a machine.{did_you_mean(name, known)}")
    if given and plant.rules.count not in (None, len(given)):
        yield Fault(
            f"fuzzy.prototypes has {counted(len(given), 'list')}, but cells.count is {plant.rules.count}."
        )


def _balanced(plant: Plant, allowed: Iterable[Bools], budget: Budget) -> Ints:
    """[period, part], from each period's [part, family]."""
    periods = len(plant.periods)
    return np.array(
        [balance(plant.demand[t], each, budget.share(1 / (periods - t))) for t, each in enumerate(allowed)]
    )


def _best_equipped(plant: Plant, placement: Placement, period: int, route: Ints) -> Bools:
    """[part, cell]: the cells that lack a machine for the fewest of its steps."""
    steps, part = routed_steps(plant, route)
    holds = placement.copies_in_cells(period, len(plant.machines)) > 0
    done: Floats = np.zeros((len(route), holds.shape[1]))
    np.add.at(done, part, holds[plant.steps.machine[steps]])
    done[:, ~(placement.real_cells & holds.any(axis=0))] = -1
    return np.asarray(done == done.max(axis=1, keepdims=True))


def _move_costs(plant: Plant, placement: Placement, period: int) -> Floats:
    """[machine]. Equation 7: a cell pays for each copy that it gains or loses."""
    now = placement.copies_in_cells(period, len(plant.machines))
    before = placement.copies_in_cells(period - 1, len(plant.machines)) if period else 0
    return np.asarray(plant.machines.move_cost[period] * np.abs(now - before).sum(axis=1))


def _amounts(view: PeriodView) -> dict[str, float]:
    plant, period, placement = view.plant, view.period, view.plan.placement
    needed = needs(view)
    deficit = needed.deficit_hours(view.copies, plant.machines.hours[period])
    family = view.plan.family[period, view.parts]
    quantities = total_by(family, plant.demand[period, view.parts], len(placement.cell_names))
    in_use = np.union1d(view.cells, family)
    return {
        "moves": float(_move_costs(plant, placement, period).sum()),
        "deficit": float((deficit * needed.hour_cost).sum()),
        "deficit_hours": float(deficit.sum()),
        "part_load_imbalance": float(np.ptp(quantities[in_use])) if len(family) else 0.0,
    }


def _copies_for_the_load(view: PeriodView) -> Iterator[str]:
    placed, needed = view.copies.sum(axis=1), copies_in_plant(view.plant)[view.period]
    for machine in np.flatnonzero(placed != needed):
        name = view.plant.machines.names[machine]
        yield f"the plan places {placed[machine]} × {name}, but the load so far needs {needed[machine]}"


def _at_most_count_cells(view: PeriodView) -> Iterator[str]:
    """A family may have no machine or no demand in a period, so there may be fewer."""
    cells = len(np.union1d(view.cells, view.plan.family[view.period, view.parts]))
    count = view.plant.rules.count
    if count and cells > count:
        yield f"there are {cells} cells, but cells.count is {count}"


MODEL = FuzzyModel()
