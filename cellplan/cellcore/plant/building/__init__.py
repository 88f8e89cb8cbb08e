"""From a plant's tables to a `Plant`: checks first, then the ERP's detail, then defaults."""

from collections.abc import Collection
from dataclasses import replace

from cellplan.cellcore.base.errors import refuse
from cellplan.cellcore.plant.building.calendar import machine_hours
from cellplan.cellcore.plant.building.checks import check_inputs
from cellplan.cellcore.plant.building.defaults import Defaults
from cellplan.cellcore.plant.building.demand import build_demand
from cellplan.cellcore.plant.building.history import history_faults
from cellplan.cellcore.plant.building.horizon import horizon
from cellplan.cellcore.plant.building.machines import (
    build_layout,
    build_machines,
    machine_table,
    out_of_service_warnings,
    owned_copies,
)
from cellplan.cellcore.plant.building.parts import build_parts
from cellplan.cellcore.plant.building.routes import build_production
from cellplan.cellcore.plant.building.routings import routings_in_force
from cellplan.cellcore.plant.hall import hall_of
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Assemblies, CellRules, Plant
from cellplan.cellcore.plant.remarks import Remarks
from cellplan.cellcore.plant.working_time import time_assumptions


def build_plant(inputs: Inputs, assumable: Collection[str]) -> Plant:
    """`assumable` names the settings and columns that the model uses, and so needs a default for."""
    refuse(check_inputs(inputs))
    remarks = Remarks(list(inputs.notices), inputs.all_warnings(), list(inputs.tallies))
    defaults = Defaults(inputs.settings, assumable)
    periods = horizon(inputs, remarks.notices)
    refuse(history_faults(inputs, list(periods.index)))
    routings = routings_in_force(inputs, list(periods.index), remarks)
    machine_rows = machine_table(inputs, remarks.notices, routings)
    hours = machine_hours(inputs, machine_rows, periods, remarks)
    machines = build_machines(machine_rows, periods, hours, hall_of(inputs.settings.floor))
    production = build_production(inputs, routings, machine_rows, machines.hours, remarks)
    parts = build_parts(inputs, production.names, periods, defaults, remarks.notices)
    demand, outlook = build_demand(inputs, production, list(periods.index), remarks)
    plant = Plant(
        periods=tuple(periods.index),
        machines=machines,
        parts=parts,
        routes=production.routes,
        steps=production.steps,
        demand=demand,
        assemblies=Assemblies.of(outlook.explosion.flows, demand, parts.batch_size),
        today=build_layout(inputs, machine_rows, remarks.notices),
        rules=CellRules(None, 1, None, None, (), ()),
        overload_hour_cost=0,
        settings=inputs.settings,
        outlook=outlook,
    )
    remarks.warnings += out_of_service_warnings(plant)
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
        assumptions=(*defaults.assumptions, *time_assumptions(plant)),
        assumed_costs=tuple(defaults.costs.items()),
        notices=tuple(remarks.notices),
        warnings=tuple(remarks.warnings),
        tallies=tuple(remarks.tallies),
    )
