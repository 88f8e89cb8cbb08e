"""The input tables and their columns."""

TEXT, NUMBER, FLAG = "str", "float64", "boolean"
LARGEST_NUMBER = 1e15

# A valid_from or valid_to is a day, as in 2027-01-31, or the label of a period.
_VALIDITY = {"valid_from": TEXT, "valid_to": TEXT, "revision": TEXT, "status": TEXT}

INPUT_COLUMNS: dict[str, dict[str, str]] = {
    "routings": {
        "part": TEXT,
        "machine": TEXT,  # may be null for an outside step, or for the one row of a part that uses none
        "step": NUMBER,
        "route": TEXT,
        "run_minutes": NUMBER,
        "setup_minutes": NUMBER,
        "period": TEXT,
        "share": NUMBER,
        "scrap": NUMBER,
        "alternate": FLAG,
        "outside": FLAG,
        "lead_days": NUMBER,
        "labour_minutes": NUMBER,
        "pieces_per_cycle": NUMBER,
        **_VALIDITY,
    },
    "demand": {"part": TEXT, "period": TEXT, "quantity": NUMBER, "scenario": TEXT},
    "machines": {
        "machine": TEXT,
        "copies": NUMBER,
        "hours": NUMBER,
        "availability": NUMBER,
        "move_cost": NUMBER,
        "purchase_cost": NUMBER,
        "breakdown_cost": NUMBER,
        "mtbf_minutes": NUMBER,
        "fixed": FLAG,
        "shared": FLAG,
        "width": NUMBER,
        "depth": NUMBER,
        "efficiency": NUMBER,
        "pieces_per_cycle": NUMBER,
        "outside": FLAG,
        "clearance": NUMBER,
        "turns": FLAG,
        "zone": TEXT,
    },
    "parts": {
        "part": TEXT,
        "batch_size": NUMBER,
        "intercell_cost": NUMBER,
        "intracell_cost": NUMBER,
        "exception_cost": NUMBER,
        "production_lot": NUMBER,
    },
    "periods": {
        "period": TEXT,
        "hours": NUMBER,
        "move_cost": NUMBER,
        "intercell_cost": NUMBER,
        "intracell_cost": NUMBER,
    },
    "layout": {"machine": TEXT, "copy": NUMBER, "cell": TEXT, "x": NUMBER, "y": NUMBER, "rotation": NUMBER},
    "bom": {"parent": TEXT, "component": TEXT, "quantity": NUMBER, "scrap": NUMBER, **_VALIDITY},
    "calendar": {"machine": TEXT, "period": TEXT, "hours": NUMBER},  # a null machine stands for all
    "history": {"part": TEXT, "period": TEXT, "quantity": NUMBER},
    "scenarios": {"scenario": TEXT, "weight": NUMBER},
}

REQUIRED_COLUMNS: dict[str, tuple[str, ...]] = {
    "routings": ("part", "machine"),
    "demand": ("part", "period", "quantity"),
    "machines": ("machine",),
    "parts": ("part",),
    "periods": ("period",),
    "layout": ("machine", "cell"),
    "bom": ("parent", "component", "quantity"),
    "calendar": ("period", "hours"),
    "history": ("part", "period", "quantity"),
    "scenarios": ("scenario",),
}

ORDER_TABLES = ("demand", "history")
"""The tables of pieces by part and period. A plant needs one of them."""

KEY_COLUMNS = {"machines": "machine", "parts": "part", "periods": "period", "scenarios": "scenario"}
"""The tables that have one row for each name in this column."""
