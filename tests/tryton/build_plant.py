"""Build a small gear shop in Tryton, through its own API. This runs in Tryton's environment.

build_plant.py install   make the database that TRYTOND_DATABASE__URI and DB_NAME name
build_plant.py plant     enter the shop, its orders and its reported work
build_plant.py order     confirm the order that was only a quotation
"""

import datetime
import sys
from decimal import Decimal

from proteus import Model, config
from trytond.modules.account.tests.tools import create_chart, get_accounts
from trytond.modules.company.tests.tools import create_company
from trytond.tests.tools import activate_modules

YEAR = datetime.date.today().year + 1


def made(model, **values):
    record = Model.get(model)(**values)
    record.save()
    return record


def unit(name):
    (found,) = Model.get("product.uom").find([("name", "=", name)])
    return found


def product(code, category, measure="Unit"):
    template = Model.get("product.template")(name=code.title(), code=code, type="goods")
    template.default_uom = unit(measure)
    template.producible = template.salable = measure == "Unit"
    template.account_category, template.list_price = category, Decimal(1)
    template.save()
    return template.products[0]


def bill(output, quantity, *inputs):
    """Each input is a product or a phantom bill, its quantity, and its unit."""
    bom = Model.get("production.bom")(name="Bill")
    if output:
        bom.outputs.new(product=output, quantity=quantity)
    else:
        bom.phantom, bom.phantom_unit, bom.phantom_quantity = True, unit("Unit"), quantity
    for item, amount, measure in inputs:
        line = bom.inputs.new()
        setattr(line, "phantom_bom" if item.__class__.__name__ == "production.bom" else "product", item)
        line.unit, line.quantity = measure, amount
    bom.save()
    return bom


def route(item, bom, *operations, **outsourcing):
    routing = Model.get("production.routing")(name=item.name, **outsourcing)
    routing.boms.append(Model.get("production.bom")(bom.id))
    for sequence, operation in reversed(list(enumerate(operations, 1))):  # so that ids are no order
        routing.steps.new(operation=operation, sequence=sequence)
    routing.save()
    item.boms.new(bom=bom, routing=routing)
    item.save()
    return routing


def produce(item, shop, quantity, *minutes):
    """Report the minutes of each step in two cycles, beside one that was cancelled."""
    production = Model.get("production")(product=item)
    production.bom, production.routing = item.boms[0].bom, item.boms[0].routing
    production.work_center, production.quantity = shop, quantity
    for button in ("wait", "assign_force", "run"):
        production.click(button)
    for work, spent in zip(production.works, minutes, strict=True):
        cycles = [made("production.work.cycle", work=work) for _ in range(3)]
        for cycle, button in zip(cycles, ("cancel", "do", "do"), strict=True):
            cycle.click("run")
            cycle.duration = datetime.timedelta(minutes=spent / 2)
            cycle.click(button)
    production.reload()
    production.click("do")


def sell(customer, item, quantity, measure, month, *buttons):
    sale = Model.get("sale.sale")(party=customer)
    sale.invoice_method, sale.shipping_date = "manual", datetime.date(YEAR, month, 15)
    sale.lines.new(type="comment", description="Pack with care")
    line = sale.lines.new()
    line.product = item
    line.unit, line.quantity = measure, quantity
    sale.save()
    for button in buttons:
        sale.click(button)


def build():
    accounts = get_accounts()
    category = made(
        "product.category",
        name="Goods",
        accounting=True,
        account_revenue=accounts["revenue"],
        account_expense=accounts["expense"],
    )
    piece = unit("Unit")
    box = made("product.uom", name="Box", symbol="box", category=piece.category, factor=10, rate=0.1)
    drive, gear, shaft, housing = (product(code, category) for code in ("DRIVE", "GEAR", "SHAFT", "HOUSING"))
    steel = product("STEEL", category, "Kilogram")

    shop, operations = made("production.work.center", name="Shop"), {}
    for area, names in {"Turning": ("Saw", "Lathe", "Lathe"), "Gears": ("Hob", "Bench")}.items():
        parent = made("production.work.center", name=area, parent=shop)
        for number, name in enumerate(names):
            if name not in operations:
                kind = made("production.work.center.category", name=name)
                operations[name] = made(
                    "production.routing.operation", name=f"Use {name}", work_center_category=kind
                )
            kind = operations[name].work_center_category
            made("production.work.center", name=f"{name} {number}", parent=parent, category=kind)
    scrapped = made("production.work.center", name="Scrapped", parent=parent, category=kind)
    scrapped.active = False
    scrapped.save()
    saw, lathe, hob, bench = operations.values()

    route(shaft, bill(shaft, 1, (steel, 500, unit("Gram"))), saw, lathe)
    route(shaft, bill(shaft, 1, (steel, 9, unit("Kilogram"))), hob)  # a second choice
    route(gear, bill(gear, 2, (steel, 1, unit("Kilogram"))), saw, lathe, hob, lathe)
    service = Model.get("product.template")(name="Machining", type="service", default_uom=piece)
    service.purchasable, service.account_category = True, category
    service.save()
    supplier = made("party.party", name="Supplier")
    outsourcing = {"supplier": supplier, "supplier_service": service.products[0], "supplier_quantity": 1}
    route(housing, bill(housing, 1, (steel, 2, unit("Kilogram"))), lathe, **outsourcing)
    gear_sets = bill(None, 5, (gear, 1, box))
    route(drive, bill(drive, 1, (shaft, 1, piece), (housing, 1, piece), (gear_sets, 1, piece)), bench)

    produce(shaft, shop, 10, 10, 50)
    produce(shaft, shop, 30, 70, 190)
    produce(gear, shop, 20, 20, 60, 180, 20)
    produce(drive, shop, 4, 48)

    customer = made("party.party", name="Customer")
    sell(customer, drive, 10, box, 1, "quote", "confirm")
    sell(customer, shaft, 20, piece, 1, "quote", "confirm")
    sell(customer, drive, 50, piece, 2, "quote", "confirm")
    sell(customer, drive, 500, piece, 2, "quote", "cancel")
    sell(customer, gear, 30, piece, 2, "quote")


if sys.argv[1] == "install":
    activate_modules(["production_work", "production_outsourcing", "sale"], create_company, create_chart)
else:
    config.set_trytond()
    if sys.argv[1] == "plant":
        build()
    else:
        (quotation,) = Model.get("sale.sale").find([("state", "=", "quotation")])
        quotation.click("confirm")
