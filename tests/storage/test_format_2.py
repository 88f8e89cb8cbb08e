"""`format-2.zip` is the first store with an ERP's tables. Every later version must open it: never rebuild it.

It holds `examples/erp/bill-of-materials` with a calendar and an unread column, and one plan.
"""

import shutil
from pathlib import Path

import cellplan
from cellplan.cellcore.solve import prepare
from cellplan.storage.store import Store


def test_its_inputs_and_its_plan_are_read(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-2.zip"), tmp_path)
    plant, plan = prepare(Store.open(tmp_path).inputs()), cellplan.show("latest", store=tmp_path)
    assert plant.first_route_hours.tolist() == [[5, 30, 20, 5.5]] and plant.machines.hours[0, 1] == 40
    assert list(plant.warnings) == plan.warnings and "'OEE'" in plan.warnings[0]
    assert cellplan.sql("SELECT sum(trips) FROM assemblies", store=tmp_path).iloc[0, 0] == 110
