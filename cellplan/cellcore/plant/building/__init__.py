"""From a plant's tables to a `Plant`: checks first, then defaults."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.errors import refuse
from cellplan.cellcore.plant.building.checks import check_inputs
from cellplan.cellcore.plant.building.defaults import Defaults
from cellplan.cellcore.plant.building.horizon import horizon
from cellplan.cellcore.plant.building.machines import (
    build_layout,
    build_machines,
    machine_table,
    owned_copies,
)
from cellplan.cellcore.plant.building.parts import build_demand, build_parts, build_routes, routed_demand
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Assemblies, CellRules, Plant


def build_plant(inputs: Inputs, assumable: Collection[str]) -> Plant:
    """`assumable` names the settings and columns that the model uses, and so needs a default for."""
    refuse(check_inputs(inputs))
    notices = list(inputs.notices)
    defaults = Defaults(inputs.settings, assumable)
    demand_rows = routed_demand(inputs, notices)
    periods = horizon(inputs, notices)
    machine_rows = machine_table(inputs, notices)
    variants, routes, steps = build_routes(inputs, periods, machine_rows.index, notices)
    plant = Plant(
        periods=tuple(periods.index),
        machines=build_machines(machine_rows, periods),
        parts=build_parts(inputs, variants, periods, defaults),
        routes=routes,
        steps=steps,
        demand=build_demand(demand_rows, variants, periods),
        assemblies=Assemblies(np.arange(0), np.arange(0), np.zeros((len(periods), 0))),
        today=build_layout(inputs, machine_rows, notices),
        rules=CellRules(None, 1, None, None, (), ()),
        overload_hour_cost=0,
        settings=inputs.settings,
    )
    # These defaults depend on the load, which only a plant can work out.
    owned = owned_copies(plant, machine_rows, defaults)
    plant = replace(plant, machines=replace(plant.machines, owned=owned))
    move_cost = defaults.move_cost(plant)
    rules = defaults.cell_rules(plant)
    overload_hour_cost = defaults.overload_hour_cost(plant)
    defaults.note_gaps(plant, machine_rows)
    return replace(
        plant,
        machines=replace(plant.machines, move_cost=move_cost),
        rules=rules,
        overload_hour_cost=overload_hour_cost,
        assumptions=tuple(defaults.assumptions),
        notices=tuple(notices),
    )
