"""The machine-part matrix, period by period, as the kernels read it."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from cellplan.cellcore.base.arrays import Bools, Ints, offsets, owners
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant

Incidence: TypeAlias = "sparse.csr_array[np.int64, tuple[int, int]]"


class Matrix(NamedTuple):
    """It has only the periods, parts and routes with demand. A route is a column that its part may take."""

    first_route: Ints  # [part + 1]
    usable: Bools  # [route, period]
    ones: Ints  # [route], including those of shared machines
    first_visit: Ints  # [route + 1]
    visited: Ints  # a unit for each of the route's machines that is not shared
    first_visitor: Ints  # [unit + 1]
    visitor: Ints  # a part for each visit to the unit


def incidence(plant: Plant) -> Incidence:
    """[route, machine]: 1 where the route visits it, however often."""
    visits = np.ones(len(plant.steps), np.int64)
    shape = (len(plant.routes), len(plant.machines))
    return sparse.csr_array((visits, (plant.step_route, plant.steps.machine)), shape=shape).sign()


def build_matrix(plant: Plant, unit_of: Ints) -> Matrix:
    periods, parts = np.array(plant.periods_with_demand, int), np.flatnonzero(plant.demand.any(axis=0))
    routes = np.flatnonzero(plant.usable.any(axis=0))
    columns, part = incidence(plant)[routes], np.searchsorted(parts, plant.routes.part[routes])
    route, unit = owners(columns.indptr), unit_of[columns.indices]
    route, unit = route[unit != NONE], unit[unit != NONE]
    return Matrix(
        first_route=offsets(np.bincount(part)),
        usable=plant.usable[np.ix_(periods, routes)].T.copy(),
        ones=np.diff(columns.indptr).astype(np.int64),
        first_visit=offsets(np.bincount(route, minlength=len(routes))),
        visited=unit,
        first_visitor=offsets(np.bincount(unit, minlength=unit_of.max() + 1)),
        visitor=part[route[np.argsort(unit, kind="stable")]],
    )
