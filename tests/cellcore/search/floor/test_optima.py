"""The search finds the optimum where it is known, or can be found by trying everything."""

import random
import shutil
from itertools import combinations, pairwise, product
from statistics import fmean

import numpy as np
import pytest

import cellplan
from tests.cellcore.search.floor.floors import line_plant, outline, overlap, solved
from tests.support import EXAMPLES, SHARED, UNHURRIED, needs_shared, second_opinion

PAPER = EXAMPLES / "golmohammadi-2014"


@pytest.mark.parametrize("method", ["auto", "genetic"])
def test_the_papers_example(method):
    assert cellplan.solve(PAPER, settings={"search.method": method, **UNHURRIED}).objective == 3752


@needs_shared
@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize(("case", "optimum"), [("nugent-12", 578), ("rosenblatt-1986", 71187)])
def test_classic_layouts(case, optimum, tmp_path):
    plant = SHARED / "cases" / case
    assert cellplan.solve(plant, settings=UNHURRIED, out=tmp_path / "plan").objective == optimum
    assert second_opinion(plant, tmp_path / "plan") == {"objective": optimum, "broken": []}


@needs_shared
@pytest.mark.usefixtures("short_search")
def test_the_independent_checker_agrees_on_every_term_of_the_integrated_model(tmp_path):
    plant = tmp_path / "plant"
    shutil.copytree(EXAMPLES / "every-rule-1", plant, ignore=shutil.ignore_patterns("layout.csv"))
    floor = {"floor.width": 5, "floor.depth": 4, "costs.imbalance": 200}
    result = cellplan.solve(plant, settings=floor | UNHURRIED, out=tmp_path / "plan")
    checked = second_opinion(plant, tmp_path / "plan", *(f"{key}={value}" for key, value in floor.items()))
    assert (checked["objective"], checked["broken"]) == (pytest.approx(result.objective), [])


@pytest.mark.parametrize("model", ["integrated", "layout"])
@pytest.mark.parametrize("seed", range(2))
def test_it_equals_trying_every_layout(model, seed):
    tiny = TinyFloor(random.Random(seed), model)
    assert solved(tiny.tables, tiny.settings).objective == pytest.approx(tiny.optimum())


def test_a_copy_is_bought_for_the_period_that_needs_it():
    tables, settings = line_plant("AB", **{"floor.width": 3, "costs.overload_hour": 100})
    tables["routings"][0]["run_minutes"] = 60
    tables["machines"][0] |= {"copies": 1, "hours": 10, "purchase_cost": 50}
    tables["demand"].append({"part": "P", "period": "2", "quantity": 20})
    result = solved(tables, settings | {"cells.max_machines": 3})
    assert result.objective == 50 + 10 + 20  # B stands between the two copies
    assert list(result["reconfiguration"].query("action == 'buy'")["machine"]) == ["A"]


class TinyFloor:
    """Four copies in two cells on 4 × 2, over two periods. C is wide, one spot is blocked, and B is fixed."""

    BLOCKED, INTERCELL = (3, 1, 1, 1), 4

    def __init__(self, rng, model):
        self.model = model
        self.copies = ["A", "B", "C", "D" if model == "layout" else "A"]
        self.today = [(0, 0), (1, 0), (0, 1), (3, 0)]
        names = sorted(set(self.copies))
        self.move_cost = {name: rng.randint(5, 60) for name in names}
        self.routes = [rng.sample(names, rng.randint(2, 3)) for _ in range(4)]
        self.demand = [[rng.choice([0, 3, 30]) + (part == 0) for part in range(4)] for _ in range(2)]
        self.exception_cost = 25 * (model == "layout")
        self.settings = {
            "model": model,
            "cells": {"count": 2, "max_machines": 3},
            "costs": {"intercell": self.INTERCELL, "intracell": 1},
            "floor": {"width": 4, "depth": 2, "blocked": [self.BLOCKED]},
        }

    @property
    def tables(self):
        return {
            "routings": [
                {"part": f"P{part}", "step": step, "machine": name}
                for part, route in enumerate(self.routes)
                for step, name in enumerate(route)
            ],
            "demand": [
                {"part": f"P{part}", "period": str(period + 1), "quantity": quantity}
                for period, quantities in enumerate(self.demand)
                for part, quantity in enumerate(quantities)
            ],
            "parts": [{"part": f"P{part}", "exception_cost": self.exception_cost} for part in range(4)],
            "machines": [
                {"machine": name, "move_cost": cost, "width": 1 + (name == "C"), "fixed": name == "B"}
                | {"copies": self.copies.count(name)}
                for name, cost in self.move_cost.items()
            ],
            "layout": [
                {"machine": name, "cell": "12"[x == 3], "x": x, "y": y}
                for name, (x, y) in zip(self.copies, self.today, strict=True)
            ],
        }

    def optimum(self):
        layouts = [
            positions for positions in product(product(range(4), range(2)), repeat=4) if self._fits(positions)
        ]
        costs = [self.move_cost[name] for name in self.copies]
        moves = (np.array(layouts)[:, None] != np.array(layouts)).any(axis=3) @ costs
        best = np.where([list(positions) == self.today for positions in layouts], 0, np.inf)
        for demand in self.demand:
            running = [
                min(
                    (self._cost(positions, cells, demand) for cells in self._divisions(positions)),
                    default=np.inf,
                )
                for positions in layouts
            ]
            best = (best[:, None] + moves).min(axis=0) + running
        return best.min()

    def _rectangles(self, positions):
        return [(x, y, 1 + (name == "C"), 1) for name, (x, y) in zip(self.copies, positions, strict=True)]

    def _fits(self, positions):
        pairs = combinations([*self._rectangles(positions), self.BLOCKED], 2)
        return (
            positions[1] == self.today[1]
            and positions[2][0] < 3
            and not any(overlap(*pair) for pair in pairs)
        )

    def _divisions(self, positions):
        for cells in list(product((0, 1), repeat=4))[1:8]:
            placed = list(zip(self._rectangles(positions), cells, strict=True))
            if not overlap(*(outline([position for position, cell in placed if cell == k]) for k in (0, 1))):
                yield cells

    def _cost(self, positions, cells, demand):
        pools = {}
        for name, cell, (x, y, width, _) in zip(self.copies, cells, self._rectangles(positions), strict=True):
            pools.setdefault((name, cell), []).append((x + width / 2, y))

        def trip(one, other):
            apart = fmean(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in product(pools[one], pools[other]))
            return apart * (1 if one[1] == other[1] else self.INTERCELL)

        cost = 0
        for route, quantity in zip(self.routes, demand, strict=True):
            ways = product(*([pool for pool in pools if pool[0] == name] for name in route))
            cost += quantity * min(sum(trip(*pair) for pair in pairwise(way)) for way in ways)
            outside = min(sum((name, cell) not in pools for name in route) for cell in (0, 1))
            cost += self.exception_cost * outside * (quantity > 0)
        return cost
