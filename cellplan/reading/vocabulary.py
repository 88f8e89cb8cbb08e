"""The kinds of table, and what people call them and their columns.

A column's names stand in tiers, the surest first: of two headers that could be the part, the higher wins.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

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
                    meanings.setdefault(_squeezed(name), []).append((column, tier))
        return meanings

    @property
    def main_columns(self) -> list[str]:
        """The required columns, each by the first of its alternatives."""
        return [need.split("|")[0] for need in self.required]

    @cached_property
    def title_keys(self) -> set[str]:
        return {self.name, *map(_squeezed, filter(None, self.titles.split(",")))}


def _squeezed(name: str) -> str:
    return name.replace(" ", "").replace("_", "")


def _identifiers(*tiers: str) -> Tiers:
    """Add the forms 'item no', 'item code' and so on. A number or a code outranks a description."""

    def ending(endings: str) -> list[str]:
        return [
            ",".join(name + end for name in tier.split(",") for end in endings.split(",")) for tier in tiers
        ]

    return (*ending(",no,nr,num,number,id,code,nummer,ref"), *ending("name"), *ending("desc,description"))


def _joined(*choices: str) -> str:
    """Every name that takes one word from each list. A list that begins with a comma may be passed over."""
    return ",".join(map("".join, product(*(words.split(",") for words in choices))))


_PART = _identifiers(
    "part, parts", "item, material, product, sku, article, artikel, teil, pn, p per n, matnr"
)
_MACHINE = _identifiers(
    "machine, maschine",
    "machine type, work center, work centre, work ctr, work cntr, wc, resource, workstation, arbeitsplatz, "
    "arbpl",
    "machine group, machine center, machine centre, equipment, station, asset",
)
_PERIOD = ("periods, planning period, fiscal period, bucket, periode", "month, monat", "week, kw", "quarter")
_CELL = _identifiers("cell, zelle", "department, dept, area")
_SCENARIO = _identifiers("scenario, szenario")
_QUANTITY = (
    "qty, quantities, demand, demand qty, demand quantity, menge, bedarf",
    "order qty, order quantity, qty ordered, quantity ordered, ordered qty, ordered quantity, "
    "work order qty, work order quantity, wo qty, job qty, forecast, forecast qty, forecast quantity, "
    "planned qty, planned quantity, required qty, required quantity, qty required, kwmeng, product uom qty",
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
MAYBE_SITES = ("location", "company", "warehouse", "branch", "organization")
"""These name a site only if both the demand and the routings say so; else they may be a bay or a customer."""
# Words such as werks and aufak are SAP's technical names.
_SITE = {
    "site": _identifiers(
        "site, plant, plnt, werks, werk, usine, planta, production plant, production site, "
        "manufacturing site",
        "facility, factory, standort",
        ", ".join(MAYBE_SITES),
    )
}
_QUALIFIED = ", step, process, component, planned, expected, est, std, percent"
_AS_A_SHARE = ", rate, ratio, percentage, factor, allowance, in percent"
_SCRAP = {
    "scrap": (
        _joined(_QUALIFIED, "scrap", _AS_A_SHARE) + ", ausschuss, ausschussfaktor, aufak, ausch",
        _joined("operation, op", "scrap", _AS_A_SHARE),
        _joined(
            ", process, percent, percent process", "loss, waste, wastage, reject, defect, rebut", _AS_A_SHARE
        ),
    ),
    "yield": (
        _joined(f"{_QUALIFIED}, operation, op", "yield", _AS_A_SHARE) + ", first pass yield, fpy, ausbeute",
    ),
}
_CANCELLED = (
    _joined(", is", "cancelled, canceled, cancel, voided, storniert", ", flag")
    + ", reason for rejection, rejection reason, cancellation reason, cancel reason, abgru",
    _joined(", is", "deleted, void, rejected, obsolete, inactive, disabled, archived", ", flag")
    + ", deletion indicator, deletion flag, loekz, lkenz",
)
_VALID = "valid, validity, effective, effectivity, eff"
_OF_A_DOCUMENT = "routing, route, bom"
_VALIDITY = {
    "valid_from": (
        _joined(_VALID, "from, start, since", ", date")
        + ", effective date, effectivity date, eff date, date effective, date from, from date, "
        "starting date, gultig ab, gueltig ab, gultig von, datuv",
        "start date, begin date, in date, effective, from",
    ),
    "valid_to": (
        _joined(_VALID, "to, end, until, till, through, thru", ", date")
        + ", expiry, expiry date, expiration, expiration date, expires, expires on"
        + ", date to, to date, ending date, disable date, obsolete date, discontinue date, ineffective date, "
        "gultig bis, gueltig bis, datub",
        "end date, out date, until, to",
    ),
    "revision": (
        _joined(_OF_A_DOCUMENT, "revision, rev, version") + ", version code",
        _joined("revision, rev, version, ver", ", no, num, number, code, id, level"),
        _joined("part, item", "revision, rev"),
    ),
    "status": (
        _joined(f"{_OF_A_DOCUMENT}, revision, rev, version, operation, op", "status") + ", status code",
        "state, approval status, release status, lifecycle, lifecycle state, lifecycle status, docstatus",
    ),
    "active": ("is default", "is active, enabled, aktiv, current, is current, released, approved"),
    "cancelled": _CANCELLED,
}
_PIECES = "pieces, pcs, parts, units, qty, quantity"
_PIECES_PER_CYCLE = (_joined(_PIECES, "per", "cycle, load, shot, charge") + ", cavities, no of cavities",)
_OUTSIDE = (
    _joined(
        ", is",
        "outside, external, subcontract, subcontracted, subcontracting, subcon, outsource, outsourced, osp",
        ", op, operation, step, process, processing, service, flag",
    )
    + ", fremdbearbeitung",
    "subcontractor, subcontractor no, subcontractor name, lifnr",
)
_CONVERSION = (
    _joined(", uom, unit", "conversion, conv", ", factor, rate")
    + ", uom factor, qty per unit of measure, qty per uom, pieces per uom, umrechnungsfaktor, umvkz",
)
_DATE = (
    "due date, due, date due, datum",
    "required date, requirement date, need date, requested date, delivery date, liefertermin, edatu",
    "ship date, shipment date, promised date, planned date, finish date",
    "order date, start date, posting date",
)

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
            "op seq, oper seq, operation seq, seq no, sequence no, sequence number, sequence id, vorgang, "
            "vornr",
            "seq, sequence, operation sequence",
            "op, oper, operation, activity",
        ),
        "sequence": (
            "machine sequence, operation sequence, operations sequence, op sequence, process sequence, "
            "sequence of machines, sequence of operations, routing sequence, route sequence, seq",
            "machines, routing, route, process route, path, flow, operations, steps",
        ),
        "route": (
            "route no, route id, route name, alternative, alt, alt route, alternative route, "
            "alternate route, alternate routing, plnal",
            "routing, routing no, routing id, process plan",
        ),
        "run_minutes": (
            "run, run time, running time, cycle time, cycle, processing time, process time, piece time, "
            "unit time, unit run time, machine time, machining time, bearbeitungszeit, stuckzeit",
            "operation time, op time, standard time, std time, std run time, run rate, production rate",
            "time, duration, zeit, duration per unit, manual duration",
        ),
        "setup_minutes": ("setup, setup time, changeover, changeover time, std setup time, rustzeit",),
        "per": (
            "base quantity, base qty, per qty, per quantity, per pieces, per pcs, time per, basismenge, "
            "bmsch",
        ),
        "time_unit": ("time uom, time units, unit of time, zeiteinheit",),
        "run_unit": ("run time unit, run uom, run time uom, run time unit of meas code",),
        "setup_unit": ("setup time unit, setup uom, setup time uom, setup time unit of meas code",),
        "period": ("from period, period from, since period, valid from period",),
        "share": ("demand share, route share, split",),
        **_SCRAP,
        "alternate": (
            _joined(", is", "alternate, alternative, alt", "flag, op, operation, step")
            + ", is alternate, is alternative, is alt, primary per alternate",
            "primary, is primary, preferred",
        ),
        "alternate_machine": (
            _joined(
                "alternate, alternative, alt, backup, secondary",
                "machine, work center, work centre, wc, resource, workstation",
                ", s",
            ),
        ),
        "outside": (*_OUTSIDE, "control key, steus, operation type, op type"),
        "lead_days": (
            _joined(", outside, subcontract", "lead, lead time") + ", outside days, subcontract days, plifz",
            "planned delivery time, turnaround",
        ),
        "labour_minutes": (
            _joined(", direct", "labour, labor", ", time, run time")
            + ", operator time, man time, personalzeit",
        ),
        "pieces_per_cycle": _PIECES_PER_CYCLE,
        **_VALIDITY,
        **_SITE,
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
        "date": _DATE,
        "quantity": _QUANTITY,
        "status": (
            _joined("line, order line, item, order item, demand", "status")
            + ", line state, status code, statut, estado",
            "state, docstatus, overall status",
        ),
        "order_status": (
            _joined("so, wo, sales, sales order, header, document", "status")
            + ", order state, auftragsstatus",
        ),
        "cancelled": _CANCELLED,
        "unit": (
            _joined(", sales, selling, order, product, qty, quantity", "unit, uom, unit of measure", ", code")
            + ", um, u per m, einheit, mengeneinheit, vrkme",
            "me",
            "measure",
            "units",
        ),
        "conversion": (
            *_CONVERSION,
            _joined(_PIECES, "per", "unit, box, case, pack, carton")
            + ", factor, pack size, pack qty, case pack",
        ),
        "conversion_per": ("conversion denominator, umvkn",),
        "scenario": _SCENARIO,
        **_SITE,
    },
)
HISTORY = Kind(
    "history",
    _joined("demand, sales, order, orders, shipment, production", "history")
    + ", past demand, past orders, historical demand, historic demand, actual, actuals, actual demand, "
    "historie",
    DEMAND.required,
    {
        **{name: tiers for name, tiers in DEMAND.columns.items() if name != "scenario"},
        "quantity": (*_QUANTITY, "actual, actuals, actual qty, shipped qty, qty shipped, sold, qty sold"),
    },
)
ORDER_KINDS = (DEMAND, HISTORY)
SCENARIOS = Kind(
    "scenarios",
    "scenario, scenario weights, szenarien",
    ("scenario",),
    {
        "scenario": (*_SCENARIO, "name"),
        "weight": ("weights, probability, prob, likelihood, chance, gewicht, wahrscheinlichkeit",),
        **_SITE,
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
            "maximum",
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
        "clearance": ("service clearance, maintenance clearance",),
        "turns": ("may turn, can turn, can rotate, rotatable, drehbar",),
        "zone": ("floor zone, confined to",),
        "efficiency": (
            _joined(", time, machine, work center, work centre", "efficiency, eff", ", factor, rate"),
            "zeitgrad, leistungsgrad, effizienz",
        ),
        "pieces_per_cycle": (
            *_PIECES_PER_CYCLE,
            _joined(_PIECES, "per batch") + ", batch capacity, load size, charge size, default capacity",
        ),
        "outside": _OUTSIDE,
        **_SITE,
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
        "production_lot": (
            _joined("production, prod, manufacturing, mfg, make", "lot, batch, run", ", size, qty, quantity"),
            "fixed lot size, fixed order quantity, run size, run qty, fertigungslos, fertigungslosgrosse, "
            "bstfe",
        ),
        **_SITE,
    },
)
PERIODS = Kind(
    "periods",
    "period, perioden",
    ("period",),
    {"period": (*_PERIOD, "year, date"), "hours": _HOURS, "move_cost": _MOVE_COST, **_TRIP_COSTS, **_SITE},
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
        "rotation": ("rotation angle, angle, drehung",),
        **_SITE,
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
        **_SITE,
    },
)
# 'Item' is the parent beside 'Component', and the component beside 'Parent'.
_EITHER_ITEM = _PART[:2]
BOM = Kind(
    "bom",
    "boms, bill of materials, bills of materials, bill of material, bills of material, bills, bom lines, "
    "bom items, bom item, production bom, production bom line, production bom lines, product structure, "
    "structure, stuckliste, stucklisten, stueckliste, mrp bom, stpo",
    ("parent|level", "component", "quantity"),
    {
        "parent": (
            *_identifiers(
                "parent, parent item, parent part, parent material, parent product, parent sku, assembly, "
                "assembly item, assembly part, product assembly, header material, baugruppe, next assembly, "
                "father, kopfmaterial",
                "finished good, finished item, finished product, end item, top item, production bom, product",
            ),
            *_EITHER_ITEM,
            "bom, bom no",
        ),
        "component": (
            *_identifiers(
                "component, component item, component part, component material, component product, bom "
                "component, child, child item, child part, child material, komponente, idnrk",
                "components, comp, comp item, ingredient, raw material, sub item, sub part, mtl part, "
                "input item",
            ),
            *_EITHER_ITEM,
            "no",
        ),
        "quantity": (
            _joined("qty, quantity", "per", ", parent, assembly, assy, unit")
            + ", per assembly qty, qpa, component qty, component quantity, comp qty, menge",
            "qty, usage, usage qty, bom qty, required qty, qty required, required quantity, "
            "quantity required, product qty, net quantity, anzahl",
        ),
        "per": ("base quantity, base qty, parent qty, parent quantity, output qty, basismenge, bmeng",),
        "unit": ("uom, um, unit of measure, unit of measure code, unit measure code, component uom, meins",),
        "conversion": _CONVERSION,
        "level": ("bom level, lvl, level no, explosion level, stufe",),
        "alternative": ("alternative bom, alternate bom, alt bom, bom alternative, stlal",),
        **_SCRAP,
        **_VALIDITY,
        **_SITE,
    },
)
CALENDAR = Kind(
    "calendar",
    "calendars, machine calendar, work center calendar, work centre calendar, resource calendar, "
    "shift calendar, capacity calendar, calendar entries, calendar entry, capacity, capacities, "
    "machine hours, kalender, shifts, availability, machine availability, working hours",
    ("period|date", "hours"),
    {
        "machine": _MACHINE,
        "period": _PERIOD,
        "year": ("fiscal year, jahr",),
        "date": ("day, datum, week starting, week start, week commencing, start date",),
        "hours": (*_HOURS, "capacity, available, available capacity, shift hours"),
        **_SITE,
    },
)

PLANT_KINDS = (
    ROUTINGS,
    DEMAND,
    MACHINES,
    PARTS,
    PERIODS,
    LAYOUT,
    SHOP_LOG,
    BOM,
    CALENDAR,
    HISTORY,
    SCENARIOS,
)
TABLE_NAMES = tuple(kind.name for kind in PLANT_KINDS)

_PLAN_NAMES = {"part": _PART, "machine": _MACHINE, "cell": _CELL}
PLAN_KINDS = tuple(
    Kind(name, "", GIVEN_REQUIRED[name], {column: _PLAN_NAMES.get(column, ()) for column in columns})
    for name, columns in GIVEN_COLUMNS.items()
)

TIME_COLUMNS = {
    "run_minutes": 1.0,
    "setup_minutes": 1.0,
    "labour_minutes": 1.0,
    "mtbf_minutes": 1.0,
    "hours": 60.0,
}
"""The columns that hold a time, each with the minutes in its unit."""
NAME_COLUMNS = (
    *("part", "machine", "route", "cell", "period", "order", "scenario", "sequence", "parent", "component"),
    *("zone", "site", "unit", "revision", "status", "order_status", "valid_from", "valid_to", "level"),
)
"""The columns that hold names or labels, even where they look like numbers."""
ONLY_KEPT = ("labour_minutes", "lead_days")
"""The columns that are stored, and that no plan depends on."""
