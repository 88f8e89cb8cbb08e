"""The integrated optimum of a tiny plant, by trying everything. It shares no code with the product."""

import math
from collections import Counter, defaultdict
from itertools import pairwise, product
from statistics import fmean


class Enumeration:
    def __init__(self, tables, settings):
        self.tables, self.get = tables, settings.get
        self.machines = {row["machine"]: row for row in tables["machines"]}
        self.batch = {row["part"]: row["batch_size"] for row in tables["parts"]}
        self.today = {(row["machine"], row["copy"]): row["cell"] for row in tables.get("layout", [])}
        self.cells = [str(cell + 1) for cell in range(self.get("cells.count", 4))]

    def optimum(self, may_move=True):
        """None if no plan keeps the rules."""
        layouts = [layout for layout in self.layouts() if self.keeps_rules(layout)]
        reached = [(self.today, 0.0)] if layouts else []
        for period in sorted({row["period"] for row in self.tables["demand"]}):
            running = {}
            for pools in {self.pools(layout) for layout in layouts}:
                running[pools] = self.least_running_cost(period, Counter(pools))
            reached = [
                (
                    layout,
                    running[self.pools(layout)]
                    + min(cost + self.change_cost(before, layout, may_move) for before, cost in reached),
                )
                for layout in (layouts if reached else ())
            ]
            reached = [(layout, cost) for layout, cost in reached if cost < math.inf]
        return min((cost for _, cost in reached), default=None)

    def layouts(self):
        def places(name, row):
            cells = ["shared"] if row["shared"] else self.cells
            for bought in range(1 if row["purchase_cost"] is None else 3):
                for chosen in product(cells, repeat=row["copies"] + bought):
                    yield [((name, copy + 1), cell) for copy, cell in enumerate(chosen)]

        for chosen in product(*(list(places(*machine)) for machine in self.machines.items())):
            yield {copy: cell for copies in chosen for copy, cell in copies}

    def pools(self, layout):
        return tuple(sorted((name, cell) for (name, _), cell in layout.items()))

    def keeps_rules(self, layout):
        sizes = Counter(cell for cell in layout.values() if cell != "shared")
        where = defaultdict(set)
        for (name, _), cell in layout.items():
            where[name].add(cell)
        return (
            len(sizes) == self.get("cells.count", len(sizes))
            and all(
                self.get("cells.min_machines") <= size <= self.get("cells.max_machines")
                for size in sizes.values()
            )
            and all(where[a] == where[b] for a, b in self.get("cells.together", []))
            and not any(where[a] & where[b] for a, b in self.get("cells.apart", []))
        )

    def change_cost(self, before, now, may_move):
        if not before.keys() <= now.keys():
            return math.inf
        moved = [self.machines[copy[0]] for copy in before if before[copy] != now[copy]]
        if any(row["fixed"] for row in moved) or len(moved) > (
            self.get("replan.max_moves", 99) if may_move else 0
        ):
            return math.inf
        new = [(self.machines[name], copy) for name, copy in now.keys() - before.keys()]
        return sum(row["move_cost"] for row in moved) + sum(
            row["purchase_cost"] for row, copy in new if copy > row["copies"]
        )

    def routes(self, part, period):
        rows = [
            row for row in self.tables["routings"] if row["part"] == part and (row["period"] or "") <= period
        ]
        latest, routes = max(row["period"] or "" for row in rows), defaultdict(list)
        for row in rows:
            if (row["period"] or "") == latest:
                routes[row["route"]].append(row)
        return routes.values()

    def ways(self, part, quantity, period, pools):
        """Each way's own cost, and the hours that it puts on each pool."""
        for steps in self.routes(part, period):
            for path in product(*([pool for pool in pools if pool[0] == step["machine"]] for step in steps)):
                cost = math.ceil(quantity / self.batch[part]) * sum(
                    self.trip_cost(*pair) for pair in pairwise(path)
                )
                hours = Counter()
                for step, pool in zip(steps, path, strict=True):
                    minutes, machine = quantity * step["run_minutes"], self.machines[step["machine"]]
                    cost += minutes * machine["breakdown_cost"] / machine["mtbf_minutes"]
                    hours[pool] += (minutes + step["setup_minutes"]) / 60
                yield cost, hours

    def trip_cost(self, a, b):
        if a[1] == b[1]:
            return 0 if a == b else self.get("costs.intracell")
        if self.get("cells.rows") and "shared" not in (a[1], b[1]):
            return self.get("costs.intercell") * math.dist(
                *(divmod(int(p[1]) - 1, self.get("cells.rows")) for p in (a, b))
            )
        return self.get("costs.intercell")

    def least_running_cost(self, period, pools):
        wanted = [row for row in self.tables["demand"] if row["period"] == period and row["quantity"]]
        choices = [list(self.ways(row["part"], row["quantity"], period, pools)) for row in wanted]
        costs = (
            sum(cost for cost, _ in ways)
            + self.load_cost(sum((hours for _, hours in ways), Counter()), pools)
            for ways in product(*choices)
        )
        return min(costs, default=math.inf)

    def load_cost(self, hours, pools):
        overload, by_cell = 0.0, defaultdict(list)
        for (name, cell), copies in pools.items():
            capacity = copies * self.machines[name]["hours"] * self.machines[name]["availability"]
            overload += max(0, hours[name, cell] - capacity)
            if cell != "shared":
                by_cell[cell] += [hours[name, cell] / capacity] * copies
        means = [fmean(used) for used in by_cell.values()] or [0]
        within = fmean([fmean(abs(u - fmean(used)) for u in used) for used in by_cell.values()] or [0])
        return self.get("costs.overload_hour") * overload + self.get("costs.imbalance") * (
            2 * within + max(means) - min(means)
        )
