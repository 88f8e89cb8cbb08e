"""The stable model, by outer approximation.

The sum of the efficacies less their spread is concave, so it lies under each of its tangents, and it rises
with every efficacy, so a better plan beats each plan seen so far in some period. The program asks for both.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models.efficacy.exact import highest_efficacy
from cellplan.cellcore.models.prover import Prover
from cellplan.cellcore.plan.measures.grouping import blocks
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import NONE, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks.parts import steadiness, steadiness_slopes
from cellplan.cellcore.search.blocks.rules import with_spare_cell
from cellplan.cellcore.search.formulation import constraints
from cellplan.cellcore.search.formulation.plans import read_placement, read_routes
from cellplan.cellcore.search.formulation.scope import one_copy_scope
from cellplan.cellcore.search.formulation.variables import CellVariables, Families, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Program, Values, Variable, improve, total, weighted
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget

GRAIN = 1_000_000
"""Under the tangents, efficacies are rounded up to one part in this many."""
SHARE_FOR_LONE_PERIODS = 0.5

Efficacies = list[Fraction]


class StableProver(Prover):
    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        plant = first_copies(plant)
        highest = _highest_alone(plant, budget.share(SHARE_FOR_LONE_PERIODS))
        bound, best, seen = steadiness(highest.tolist()), None, [_efficacies(plant, start)]
        while True:
            answer = improve(-objective, -bound, partial(_beat, plant, objective, highest, seen, budget))
            bound = -answer.bound
            if answer.found is None:
                return Answer(max(bound, objective), best)
            seen.append(_efficacies(plant, answer.found))
            if (rival := steadiness([float(each) for each in seen[-1]])) > objective:
                best, objective = answer.found, rival


def _highest_alone(plant: Plant, budget: Budget) -> Floats:
    """For each period with demand, an efficacy that it cannot pass even with a formation of its own."""
    periods, parts = plant.periods_with_demand, plant.demand.any(axis=0).sum()
    highest = []
    for done, period in enumerate(periods):
        alone = plant.one_period(period)
        if len(alone.parts) < parts:  # a cell may be idle while its parts have no demand
            alone = replace(alone, settings=alone.settings.overridden({"cells.allow_residual": True}))
        highest.append(highest_efficacy(alone, budget.share(1 / (len(periods) - done))))
    return np.array(highest)


def _efficacies(plant: Plant, plan: Plan) -> Efficacies:
    counts = [blocks(view) for view in period_views(plant, plan) if len(view.parts)]
    return [Fraction(each.inside, max(1, each.ones + each.voids)) for each in counts]


def _beat(
    plant: Plant, objective: float, highest: Floats, seen: Sequence[Efficacies], budget: Budget
) -> Answer[Plan]:
    """The program minimises the objective's negative."""
    most = steadiness(highest.tolist())
    program = Program(-objective, budget, offset=-most)
    scope = one_copy_scope(plant)
    program.checkpoint(3 * plant.demand.any(axis=0).sum() * len(plant.machines) * len(scope.cell_names))
    families = _families(CellVariables(program, plant, scope))
    periods = plant.periods_with_demand
    routings = [RoutingVariables(families.cells, period) for period in periods]
    ratios = [_ratio(routing, families) for routing in routings]
    tangents = np.array([np.ones(len(routings)), *map(steadiness_slopes, seen)])
    lowest = (highest - (tangents @ highest - objective)[:, None] / tangents).max(axis=0).clip(0)
    grains = [
        _in_grains(program, *ratio, *limits) for ratio, *limits in zip(ratios, lowest, highest, strict=True)
    ]
    shortfall = program.new_int_var(0, program.ceiling, "")
    program.charge_units(1, shortfall)
    for slopes in np.ceil(tangents * program.scale / GRAIN).astype(np.int64).tolist():
        program.add(shortfall >= program.units(most) - weighted(grains, slopes))
    for efficacies in seen:
        beats = program.flags(len(routings))
        program.add_bool_or(beats.tolist())
        for flag, (inside, whole), efficacy in zip(beats, ratios, efficacies, strict=True):
            program.add(inside * efficacy.denominator > whole * efficacy.numerator).only_enforce_if(flag)
    answer = program.minimise(lambda values: _read(values, routings, families))
    return Answer(min(answer.bound, -objective), answer.found)


def _families(cells: CellVariables) -> Families:
    program, plant = cells.program, cells.plant
    constraints.keep_rules_of_lone_period(cells, on_grid=False)
    families = Families(cells, np.flatnonzero(plant.demand.any(axis=0)))
    for flags in families.cell.values():
        for flag, is_open in zip(flags, cells.open, strict=True):
            program.add_implication(flag, is_open)
    if not plant.settings.cells.allow_residual:
        for flags in families.cell.values():
            program.add_bool_or(flags.tolist())
        for cell, is_open in enumerate(cells.open):
            program.add_bool_or(~is_open, *(flags[cell] for flags in families.cell.values()))
    return families


def _ratio(routing: RoutingVariables, families: Families) -> tuple[Variable, Variable]:
    """A period's efficacy: the ones in its blocks, and all its ones and voids."""
    program, plant = routing.cells.program, routing.cells.plant
    in_cells = np.flatnonzero(~plant.machines.shared).tolist()
    parts = np.flatnonzero(plant.demand[routing.period]).tolist()
    program.checkpoint(len(parts) * len(in_cells) / 10)
    area = [families.inside(part, machine) for part in parts for machine in in_cells]
    taken = dict(zip(routing.routes.tolist(), routing.taken, strict=True))
    ones, hits = [], []
    visits = np.unique(np.column_stack([plant.step_route[routing.steps], routing.machine]), axis=0)
    for route, machine in visits.tolist():
        ones.append(taken[route])
        if not plant.machines.shared[machine]:
            in_block = families.inside(int(plant.routes.part[route]), machine)
            hits.append(program.only_if_both(taken[route], in_block))
    inside = program.new_int_var(0, len(hits), "")
    whole = program.new_int_var(1, len(ones) + len(area) + 1, "")
    program.add(inside == total(hits))
    if np.isin(routing.routes, plant.step_route[routing.steps]).all():
        program.add(whole == total(ones) + total(area) - inside)
    else:  # with routes that have no steps, there may be no ones and no voids
        program.add_max_equality(whole, 1, total(ones) + total(area) - inside)
    return inside, whole


def _in_grains(
    program: Program, inside: Variable, whole: Variable, lowest: float, highest: float
) -> Variable:
    """The efficacy, rounded up. Its linear limits do most of the solver's pruning."""
    fewest, most = math.floor(GRAIN * min(lowest, highest)) - 1, math.ceil(GRAIN * highest) + 1
    grains = program.new_int_var(max(0, fewest), most, "")
    product = program.new_int_var(0, most * whole.domain.max(), "")
    program.add_multiplication_equality(product, grains, whole)
    program.add(product <= GRAIN * inside + whole)
    program.add(GRAIN * inside >= fewest * whole)
    return grains


def _read(values: Values, routings: Sequence[RoutingVariables], families: Families) -> Plan:
    plant = families.cells.plant
    family = np.full(len(plant.parts), NONE)
    for part, flags in families.cell.items():
        if (chosen := values(flags)).any():
            family[part] = chosen.argmax()
    placement = with_spare_cell(plant, read_placement(values, [families.cells] * len(plant.periods)))
    if len(empty := np.setdiff1d(np.flatnonzero(placement.real_cells), placement.cell)):
        family[family == NONE] = empty[0]
    return make_plan(plant, placement, route=read_routes(values, routings), family=family[None])


PROVER = StableProver()
