"""The kinds of table, and what people call them and their columns.

A column's names stand in tiers, the surest first: of two headers that could be the part, the higher wins.
"""

from dataclasses import dataclass, field
from functools import cached_property

from cellplan.cellcore.plan.given import GIVEN_COLUMNS, GIVEN_REQUIRED

Tiers = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    titles: str  # other names of its file or sheet
    required: tuple[str, ...]  # "a|b": either will do
    columns: dict[str, Tiers] = field(default_factory=dict)

    @cached_property
    def meanings(self) -> dict[str, list[tuple[str, int]]]:
        """For a header in lower case with no spaces: the columns that it may be, each with its tier."""
        meanings: dict[str, list[tuple[str, int]]] = {}
        for column, tiers in self.columns.items():
            for tier, names in enumerate((column, *tiers)):
                for name in names.split(","):
                    meanings.setdefault(squeezed(name), []).append((column, tier))
        return meanings

    @property
    def main_columns(self) -> list[str]:
        """The required columns, each by the first of its alternatives."""
        return [need.split("|")[0] for need in self.required]

    @cached_property
    def title_keys(self) -> set[str]:
        return {self.name, *map(squeezed, filter(None, self.titles.split(",")))}


def squeezed(name: str) -> str:
    return name.replace(" ", "").replace("_", "")


def _identifiers(*tiers: str) -> Tiers:
    """Add the forms 'item no', 'item code' and so on. A number or a code outranks a description."""

    def ending(endings: str) -> list[str]:
        return [
            ",".join(name + end for name in tier.split(",") for end in endings.split(",")) for tier in tiers
        ]

    return (*ending(",no,nr,num,number,id,code,nummer,ref"), *ending("name"), *ending("desc,description"))


_PART = _identifiers("part, parts", "item, material, product, sku, article, artikel, teil, pn, p per n")
_MACHINE = _identifiers(
    "machine, maschine",
    "machine type, work center, work centre, work ctr, work cntr, wc, resource, workstation, arbeitsplatz",
    "machine group, machine center, machine centre, equipment, station, asset",
)
_PERIOD = ("periods, planning period, fiscal period, bucket, periode", "month, monat", "week, kw", "quarter")
_CELL = _identifiers("cell, zelle", "department, dept, area")
_QUANTITY = (
    "qty, quantities, demand, demand qty, demand quantity, menge, bedarf",
    "order qty, order quantity, qty ordered, quantity ordered, ordered qty, ordered quantity, "
    "work order qty, work order quantity, wo qty, job qty, forecast, forecast qty, forecast quantity, "
    "planned qty, planned quantity, required qty, required quantity, qty required",
    "volume, pieces, pcs, units, stuckzahl",
)
_HOURS = (
    "available hours, capacity hours, machine hours, working hours, hours available, available time",
    "hrs, capacity time, time, stunden",
)
_MOVE_COST = ("moving cost, relocation cost, cost to move, move costs",)
_TRIP_COSTS = {
    "intercell_cost": ("intercell, intercell handling cost, intercellular cost",),
    "intracell_cost": ("intracell, intracell handling cost, intracellular cost",),
}

ROUTINGS = Kind(
    "routings",
    "routing, routes, route, route sheet, route sheets, router, routers, operations, process plan, "
    "process plans, arbeitsplan, arbeitsplane, bill of operations",
    ("part", "machine|sequence"),
    {
        "part": _PART,
        "machine": (*_MACHINE, "machines"),
        "step": (
            "step no, step number, op no, op nr, op num, op number, operation no, operation number, oper no, "
            "op seq, oper seq, operation seq, seq no, sequence no, sequence number, sequence id, vorgang",
            "seq, sequence, operation sequence",
            "op, oper, operation, activity",
        ),
        "sequence": (
            "machine sequence, operation sequence, operations sequence, op sequence, process sequence, "
            "sequence of machines, sequence of operations, routing sequence, route sequence, seq",
            "machines, routing, route, process route, path, flow, operations, steps",
        ),
        "route": (
            "route no, route id, route name, alternative, alternate, alt, alt route, alternative route",
            "routing, routing no, routing id, process plan",
        ),
        "run_minutes": (
            "run, run time, running time, cycle time, cycle, processing time, process time, piece time, "
            "unit time, unit run time, machine time, machining time, bearbeitungszeit, stuckzeit",
            "operation time, op time, standard time, std time, std run time, run rate, production rate",
            "time, duration, zeit",
        ),
        "setup_minutes": ("setup, setup time, changeover, changeover time, std setup time, rustzeit",),
        "per": ("base quantity, base qty, per qty, per quantity, per pieces, per pcs, time per, basismenge",),
        "time_unit": ("time uom, time units, unit of time, zeiteinheit",),
        "run_unit": ("run time unit, run uom, run time uom, run time unit of meas code",),
        "setup_unit": ("setup time unit, setup uom, setup time uom, setup time unit of meas code",),
        "period": ("from period, period from, since period, valid from period",),
        "share": ("demand share, route share, split",),
    },
)
DEMAND = Kind(
    "demand",
    "demands, forecast, forecasts, orders, order lines, order book, sales, sales orders, volumes, mps, "
    "requirements, bedarf, auftrage",
    ("part", "period|date|year", "quantity"),
    {
        "part": (*_PART, "row labels"),
        "period": _PERIOD,
        "year": ("fiscal year, jahr",),
        "date": (
            "due date, due, date due, datum",
            "required date, requirement date, need date, requested date, delivery date, liefertermin",
            "ship date, shipment date, promised date, planned date, finish date",
            "order date, start date, posting date",
        ),
        "quantity": _QUANTITY,
    },
)
MACHINES = Kind(
    "machines",
    "machine, machine types, work centers, work centres, work center, work centre, resources, equipment, "
    "workstations, maschinen",
    ("machine",),
    {
        "machine": (*_MACHINE, "machines", "name"),
        "copies": (
            "number of machines, no of machines, machine count, owned",
            "count, qty, quantity, anzahl",
        ),
        "hours": _HOURS,
        "availability": ("uptime, avail, verfugbarkeit",),
        "move_cost": _MOVE_COST,
        "purchase_cost": ("purchase price, investment, acquisition cost, cost to buy",),
        "breakdown_cost": ("failure cost, repair cost",),
        "mtbf_minutes": ("mtbf, mtbf time, mean time between failures",),
        "fixed": ("is fixed, immovable, monument",),
        "shared": ("is shared",),
        "width": ("breite",),
        "depth": ("tiefe",),
    },
)
PARTS = Kind(
    "parts",
    "part, items, item, materials, material, products, artikel, teile",
    ("part",),
    {
        "part": (*_PART, "name"),
        "batch_size": ("batch, batch qty, transfer batch, transfer batch size, transfer qty", "lot size"),
        **_TRIP_COSTS,
        "exception_cost": (),
    },
)
PERIODS = Kind(
    "periods",
    "period, perioden",
    ("period",),
    {"period": (*_PERIOD, "year, date"), "hours": _HOURS, "move_cost": _MOVE_COST, **_TRIP_COSTS},
)
LAYOUT = Kind(
    "layout",
    "layouts, floor layout, floor plan, today",
    ("machine", "cell"),
    {
        "machine": _MACHINE,
        "copy": ("copy no, copy number",),
        "cell": (*_CELL, "current cell"),
        "x": ("x position, pos x",),
        "y": ("y position, pos y",),
    },
)
SHOP_LOG = Kind(
    "log",
    "shop log, event log, production log, job log, bookings, confirmations",
    ("order", "part", "machine", "start|start_date", "end|end_date", "quantity|completed"),
    {
        "order": _identifiers(
            "order, work order, production order, shop order, wo, job, case, auftrag", "lot"
        ),
        "part": _PART,
        "machine": _MACHINE,
        "start": ("start timestamp, start date time, started, started at, start time, actual start, begin",),
        "end": (
            "end timestamp, end date time, ended, ended at, end time, actual end, complete timestamp, "
            "finish, finished, finished at, finish time, completed at, stop, stop time, ende",
        ),
        "start_date": ("date, datum",),
        "end_date": ("finish date, completion date",),
        "quantity": _QUANTITY,
        "completed": (
            "qty completed, completed qty, quantity completed, good qty, qty good, yield, gutmenge",
        ),
    },
)

PLANT_KINDS = (ROUTINGS, DEMAND, MACHINES, PARTS, PERIODS, LAYOUT, SHOP_LOG)

_PLAN_NAMES = {"part": _PART, "machine": _MACHINE, "cell": _CELL}
PLAN_KINDS = tuple(
    Kind(name, "", GIVEN_REQUIRED[name], {column: _PLAN_NAMES.get(column, ()) for column in columns})
    for name, columns in GIVEN_COLUMNS.items()
)

TIME_COLUMNS = {"run_minutes": 1.0, "setup_minutes": 1.0, "mtbf_minutes": 1.0, "hours": 60.0}
"""The columns that hold a time, each with the minutes in its unit."""
NAME_COLUMNS = ("part", "machine", "route", "cell", "period", "order", "sequence")
