"""Planning a tiny plant, to compile or load the default model's kernels before a real plan needs them."""

import pandas as pd

from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings import make_settings
from cellplan.cellcore.solve import prepare, solve
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellreport import html_report


def rehearse() -> None:
    plant = _tiny_plant()
    html_report(plan_tables(plant, solve(plant), RunRecord("rehearsal")))


def _tiny_plant() -> Plant:
    """Four machines in a ring, so that no two cells hold all the trips."""
    routings = pd.DataFrame({"part": list("AABBCCDD"), "machine": list("WXXYYZZW")})
    demand = pd.DataFrame({"part": list("ABCD"), "period": "1", "quantity": 1.0})
    tables = {"routings": typed_table("routings", routings), "demand": typed_table("demand", demand)}
    return prepare(Inputs(tables, make_settings({"cells": {"count": 2, "max_machines": 2}})))
