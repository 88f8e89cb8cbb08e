"""ERP exports, as their systems and their users write them, give the right loads or a refusal by name."""

import csv
import datetime
from collections import defaultdict

import pytest

import cellplan
from cellplan.cellcore.plant import limits
from tests.reading.plants import write
from tests.support import EXAMPLES

CASES = defaultdict(list)
with (EXAMPLES / "erp" / "expected.csv").open(encoding="utf-8") as file:
    for expected in csv.DictReader(file):
        CASES[expected["case"]].append(expected)

# Every step takes an hour a piece, so that a load reads as a number of pieces.
ROUTINGS = "part,step,machine,run_minutes\nBOX,10,BENCH,60\nGEAR,10,HOB,60\nPIN,10,SAW,60\n"
DEMAND = "part,period,quantity\nBOX,2027-01,10\n"
TWO_MONTHS = DEMAND + "BOX,2027-02,10\n"
STEP = "Item,Op,Work Center,Run Time (min),"
ORDER = "Item,Month,Qty,"


def check(folder, settings=None, **tables):
    files = {"routings": ROUTINGS, "demand": DEMAND} | tables
    named = {f"{name}.{'xlsx' if isinstance(text, dict) else 'csv'}": text for name, text in files.items()}
    return cellplan.check(write(folder, named), settings=settings)


def loads(checked, period="2027-01", column="load_hours"):
    rows = checked.hours[(checked.hours["period"] == period) & (checked.hours[column] > 0)]
    return pytest.approx(dict(zip(rows["machine"], rows[column], strict=True)))


def refusal(folder, settings=None, **tables):
    with pytest.raises(cellplan.InputError) as raised:
        check(folder, settings, **tables)
    return str(raised.value)


@pytest.mark.parametrize("case", CASES)
def test_each_example_is_planned_on_the_expected_loads(case):
    rows = CASES[case]
    if word := rows[0]["refusal_names"]:
        with pytest.raises(cellplan.InputError, match=word):
            cellplan.check(EXAMPLES / "erp" / case)
        return
    result = cellplan.solve(EXAMPLES / "erp" / case, settings={"search.time_limit": 0.2})
    found = result["machine_load"].groupby(["period", "machine"])[["load_hours", "capacity_hours"]].sum()
    assert found["load_hours"][found["load_hours"] > 0].to_dict() == pytest.approx(
        {(row["period"], row["machine"]): float(row["load_hours"]) for row in rows}
    )
    for row in (row for row in rows if row["capacity_hours"]):
        assert found.loc[(row["period"], row["machine"]), "capacity_hours"] == float(row["capacity_hours"])
    assert not result.warnings


BILLS = {
    "SAP": "MATNR;STLAL;BMENG;POSNR;IDNRK;MENGE;AUSCH;DATUV;LKENZ\nBOX;01;100,000;0010;GEAR;160,000;20,00;"
    "13.01.2020;\nBOX;01;100,000;0020;PIN;900,000;0,00;13.01.2020;X\n"
    "BOX;02;1,000;0010;PIN;5,000;0,00;13.01.2020;\n"
    "GEAR;01;1,000;0010;PIN;3,000;0,00;00.00.0000;\n",
    "Business Central": "Production BOM No.,Version Code,Type,No.,Description,Quantity per,Scrap %,"
    "Starting Date,"
    "Ending Date\nBOX,,Item,GEAR,Gear,7,0,,\nBOX,V1,Item,GEAR,Gear,2,0,,1753-01-01\n"
    "GEAR,,Item,PIN,Pin,3,0,,\n",
    "Odoo": "Product,Quantity,BoM Type,BoM Lines/Component,BoM Lines/Quantity\nBOX,5.0,Manufacture,BOLT,1.0\n"
    ",,,GEAR,10.0\nGEAR,1.0,Manufacture,PIN,3.0\n",
    "ERPNext": "ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),Operation (Operations)\n"
    "B-1,BOX,1,1,0,BOLT,1,\n,,,,,PIN,9,\nB-2,BOX,2,1,1,GEAR,4,Fit\n,,,,,,,Test\nB-3,GEAR,1,1,1,PIN,3,\n",
    "AdventureWorks": "ProductAssemblyID,ComponentID,StartDate,EndDate,BOMLevel,PerAssemblyQty\n"
    ",BOX,2010-03-04 "
    "00:00:00.000,,0,1\nBOX,GEAR,2010-03-04 00:00:00.000,2010-05-03 00:00:00.000,1,5\n"
    "BOX,GEAR,2010-05-03 00:00:00.000,,1,2\nGEAR,PIN,2010-03-04 00:00:00.000,,2,3\n",
    "indented": "Level,Item,Part Number,Qty\n0,1,BOX,\n.1,2,GEAR,1\n..2,3,PIN,3\n.1,4,KIT,1\n"
    "..2,5,gear,1\n...3,6,PIN,3\n",
    "outline": "Level,Part No,Quantity\n1,BOX,1\n1.1,GEAR,2\n1.1.1,PIN,3\n1.2,BOLT,4\n",
    "indented under a product": "Product,Level,Component,Qty\nBOX,1,GEAR,2\nBOX,2,PIN,3\n",
    "item as the parent": "Item,Component,Qty\nbox,GEAR,2\nGEAR,PIN,3\nGEAR,CHIPS,-1\n",
    "item as the component": "Parent,Item,Usage,Yield\nBOX,KIT,1,\nKIT,GEAR,1,50%\nGEAR,PIN,3,100%\n",
}


@pytest.mark.parametrize("form", BILLS)
def test_a_bill_in_each_form(tmp_path, form):
    assert loads(check(tmp_path, bom=BILLS[form])) == {"BENCH": 10, "HOB": 20, "SAW": 60}


def test_a_bill_is_known_by_its_columns_and_may_be_grouped(tmp_path):
    grouped = "Assembly,Child,Qty Per\nBOX,BOLT,1\n,GEAR,2\nGEAR,PIN,3\n"
    assert "input.fill_down" in refusal(tmp_path, export_17=grouped)
    assert loads(check(tmp_path, {"input.fill_down": True})) == {"BENCH": 10, "HOB": 20, "SAW": 60}


def test_a_bill_changes_with_time_and_is_no_loop_across_periods(tmp_path):
    bom = (
        "parent,component,quantity,valid_from,valid_to\nBOX,GEAR,1,,\nGEAR,PIN,2,,2027-02-01\n"
        "PIN,GEAR,5,2027-02-01,\n"
    )
    checked = check(tmp_path, bom=bom, demand=TWO_MONTHS)
    assert loads(checked) == {"BENCH": 10, "HOB": 10, "SAW": 20}
    assert loads(checked, "2027-02") == {"BENCH": 10, "HOB": 10}


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("BOX,KIT,1\nKIT,GEAR,1\nGEAR,PIN,1\nPIN,KIT,1\nPIN,WIRE,1", "PIN → KIT → GEAR → PIN"),
        ("BOX,BOX,1", "BOX → BOX"),
        ("BOX,GEAR,", "row 2, column quantity"),
        ("BOX,GEAR,1e14\nGEAR,PIN,1e14", "pieces of PIN"),
        ("\n".join(f"N{n},N{n + 1},1" for n in range(limits.BILL_LEVELS + 1)), "more than 100 levels"),
    ],
    ids=["loop", "itself", "empty", "huge", "deep"],
)
def test_a_bad_bill_is_refused(tmp_path, lines, words):
    assert words in refusal(tmp_path, bom=f"parent,component,quantity\n{lines}")


@pytest.mark.parametrize(
    ("header", "cell", "started", "warns"),
    [
        ("Scrap", "0.2", 12.5, False),
        ("Scrap Rate", "20 %", 12.5, False),
        ("Scrap Factor %", "1", 10 / 0.99, False),
        ("Scrap (%)", "0.5", 10 / 0.995, True),
        ("scrap", "0.5", 20, True),
        ("Yield %", "80", 12.5, False),
        ("yield", "0.8", 12.5, False),
        ("Scrap Pcs", "2", 10, True),
    ],
)
def test_scrap_and_yield(tmp_path, header, cell, started, warns):
    checked = check(
        tmp_path, routings=f"{STEP}{header}\nBOX,10,SAW,60,\nBOX,20,HOB,60,{cell}\nBOX,30,BENCH,60,"
    )
    assert loads(checked) == {"SAW": started, "HOB": started, "BENCH": 10}
    assert bool(checked.warnings) == warns


@pytest.mark.parametrize(("cell", "started"), [((0.2, "0%"), 12.5), (0.5, 10 / 0.995)])
def test_scrap_in_a_workbook_is_read_as_it_is_shown(tmp_path, cell, started):
    sheets = {"Sheet1": [[*STEP.split(",")[:-1], "Scrap %"], ["BOX", 10, "SAW", 60, cell]]}
    assert loads(check(tmp_path, routings=sheets)) == {"SAW": started}


OLD_THEN_NEW = {
    "exclusive end": "Effective Start,Effective End\nBOX,10,SAW,60,,2027-02-01\n"
    "BOX,20,HOB,60,2027-02-01,2030-12-31",
    "only starts": "Gültig ab\nBOX,10,SAW,60,20200101\nBOX,10,HOB,60,20270125",
    "labels": "valid_from,valid_to\nBOX,10,SAW,60,,Jan 2027\nBOX,20,HOB,60,2027-02,",
    "American": "Valid From,Valid To\nBOX,10,SAW,60,1/1/2020,1/31/2027\nBOX,20,HOB,60,2/1/2027,12/31/9999",
    "revisions": "Rev,Eff Date\nBOX,10,SAW,30,Z,2020-01-01\nBOX,20,SAW,30,Z,2020-01-01\n"
    "BOX,10,HOB,60,AA,2027-02-01",
}


@pytest.mark.parametrize("form", OLD_THEN_NEW)
def test_only_what_is_valid_counts(tmp_path, form):
    checked = check(tmp_path, routings=STEP + OLD_THEN_NEW[form], demand=TWO_MONTHS)
    assert (loads(checked), loads(checked, "2027-02")) == ({"SAW": 10}, {"HOB": 10})
    assert not checked.warnings


def test_dates_in_a_workbook(tmp_path):
    day = datetime.date
    steps = [["BOX", 10, "SAW", 60, day(2026, 12, 31)], ["BOX", 20, "HOB", 60, day(9999, 12, 31)]]
    checked = check(tmp_path, routings={"Routing": [[*STEP.split(",")[:-1], "Valid To"], *steps]})
    assert loads(checked) == {"HOB": 10} and checked.machine_types == 1


def test_the_first_day_of_1900_in_a_workbook_is_no_bound(tmp_path):
    never = datetime.date(1900, 1, 1)
    rows = [[*STEP.split(",")[:-1], "Valid From", "Valid To"], ["BOX", 10, "SAW", 60, never, never]]
    assert loads(check(tmp_path, routings={"Routing": rows})) == {"SAW": 10}


@pytest.mark.parametrize(
    ("rows", "warns"),
    [
        ("Revision\nBOX,10,HOB,60,10\nBOX,10,SAW,60,9\nBOX,20,SAW,60,9", True),
        ("Version,Status\nBOX,10,HOB,60,1,Certified\nBOX,10,SAW,60,2,Under Development", False),
        ("Status\nBOX,10,HOB,60,New", False),
        ("Active\nBOX,10,HOB,60,TRUE\nBOX,10,SAW,60,FALSE", False),
        ("LOEKZ\nBOX,10,HOB,60,\nBOX,20,,60,X", False),
        ("STEUS\nBOX,10,HOB,60,PP01\nBOX,20,PLATER,3 days,PP02", False),
        ("Subcontractor No.\nBOX,10,HOB,60,\nBOX,20,PLATER,60,V100", False),
        ("Labour Hours,Lead Time\nBOX,10,HOB,60,half,2W", False),
    ],
)
def test_rows_that_add_no_load(tmp_path, rows, warns):
    checked = check(tmp_path, routings=STEP + rows)
    assert loads(checked) == {"HOB": 10} and checked.machine_types == 1
    assert bool(checked.warnings) == warns


def test_periods_with_no_dates_take_the_last_state(tmp_path):
    routings = STEP + OLD_THEN_NEW["American"]
    checked = check(tmp_path, routings=routings, demand="part,period,quantity\nBOX,P1,10")
    assert loads(checked, "P1") == {"HOB": 10} and "have no dates" in checked.warnings[0]


def test_demand_with_no_routing_in_force_is_refused(tmp_path):
    routings = f"{STEP}Valid To\nBOX,10,SAW,60,2027-01-10"
    assert "'BOX' has demand in 2027-02, but no routing" in refusal(
        tmp_path, routings=routings, demand=TWO_MONTHS
    )
    assert loads(check(tmp_path, {"input.skip_unrouted": True}, routings=routings, demand=TWO_MONTHS)) == {
        "SAW": 10
    }


@pytest.mark.parametrize(
    "rows",
    [
        "Alt\nBOX,10,SAW,60,N\nBOX,20,LATHE,,Y\nBOX,20,OLD,60,N",
        "alternate\nBOX,10,SAW,60,0\nBOX,20,OLD,90,0\nBOX,20,LATHE,60,1",
        "Primary\nBOX,10,SAW,60,x\nBOX,20,OLD,90,x\nBOX,20,LATHE,60,",
        "Alternate Work Center\nBOX,10,SAW,60,\nBOX,20,OLD,60,LATHE",
        "Alternate\nBOX,10,OLD,60,1\nBOX,10,SAW,60,2\nBOX,20,LATHE,60,2",
    ],
)
def test_a_machine_out_of_service_is_avoided(tmp_path, rows):
    checked = check(tmp_path, routings=STEP + rows, machines="machine,hours\nOLD,0")
    assert loads(checked) == {"SAW": 10, "LATHE": 10} and not checked.warnings


def test_a_plant_that_makes_nothing_itself_is_refused(tmp_path):
    assert "nothing to plan" in refusal(tmp_path, routings=f"{STEP}Outside\nBOX,10,PLATER,60,yes")


@pytest.mark.parametrize("cell", ["50", "0.5", "50 %"])
def test_efficiency(tmp_path, cell):
    assert loads(check(tmp_path, machines=f"Resource,Efficiency %\nBENCH,{cell}")) == {"BENCH": 20}


DAYS = "".join(
    f"BENCH,2027-0{month}-{day:02},{hours}\n" for month, hours in ((1, 10), (2, 4)) for day in range(5, 25, 2)
)
CALENDARS = {
    "wide": "Work Center,Jan 2027,Feb 2027,Total\nBENCH,100,40,140\nHOB,,,",
    "wide, in minutes": "Work Center,Jan 2027 (min),Feb 2027 (min)\nBENCH,6000,2400",
    "wide, by year": "Work Center,Year,Jan,Feb\nBENCH,2027,100,40\nBENCH,2028,5,5",
    "shifts": "Resource,Month,Shift,Hours\nbench,2027-01,1,60\nBENCH,2027-01,2,40\nBENCH,2027-02,1,40",
    "days": "Machine,Date,Available Hours\n" + DAYS,
    "weeks": "machine,week,hours\n"
    + "".join(f"BENCH,2027-W0{n},{25 if n < 5 else 10}\n" for n in range(1, 9)),
    "minutes": "machine;year;month;capacity (min)\nBENCH;2027;1;6000\nBENCH;2027;2;2400\nBENCH;2028;1;5",
    "first days": "machine,period,hours\nBENCH,2027-01-01,100\nBENCH,2027-02-01,40",
}


@pytest.mark.parametrize("form", CALENDARS)
def test_a_calendar_in_each_form(tmp_path, form):
    checked = check(tmp_path, calendar=CALENDARS[form], demand=TWO_MONTHS)
    assert [loads(checked, period, "capacity_hours") for period in checked.periods] == [
        {"BENCH": 100},
        {"BENCH": 40},
    ]
    assert not checked.warnings


def test_a_shutdown_stops_machines_with_hours_of_their_own_unless_the_calendar_says(tmp_path):
    tables = {"machines": "machine,hours\nBENCH,160\nHOB,160", "periods": "period,hours\n2027-01,0"}
    checked = check(tmp_path, calendar="machine,period,hours\nHOB,2027-01,8", **tables)
    assert loads(checked, column="capacity_hours") == {"HOB": 8} and "BENCH in 2027-01" in checked.warnings[0]


@pytest.mark.parametrize(
    "demand",
    [
        f"{ORDER}Line Status,Order Status\nBOX,2027-01,10,Closed,Open\nBOX,2027-01,7,Open,CANCELED\n"
        "X,2031-01,,Void,",
        "MATNR;EDATU;KWMENG;VRKME;UMVKZ;UMVKN;ABGRU\nBOX;20270105;4;KAR;5;2;\nBOX;20270105;9;ST;1;1;02",
        f"{ORDER}Unit\nBOX,2027-01,4,EA\nBOX,2027-01,5,pcs\nBOX,2027-01,1,",
        f"{ORDER}UOM,Conversion\nBOX,2027-01,1,Box,4\nBOX,2027-01,1,Boxes,\nBOX,2027-01,2,Nos,",
        "Item,UOM,Conversion Factor,Status,Jan 2027\nBOX,Box,5,Open,2\nBOX,Box,5,Cancelled,2",
        "ID,Status,Delivery Date,Item Code (Items),Quantity (Items)\n"
        "S1,Cancelled,2027-01-05,GEAR,3\n,,,BOX,3\n"
        "S2,To Deliver and Bill,2027-01-05,BOX,4\n,,,BOX,6",
    ],
)
def test_demand_with_statuses_and_units(tmp_path, demand):
    checked = check(tmp_path, demand=demand)
    assert len(checked.periods) == 1 and loads(checked, checked.periods[0]) == {"BENCH": 10}
    assert not checked.warnings


def test_a_location_is_a_site_only_if_the_routings_have_it_too(tmp_path):
    demand = f"{ORDER}Location,State\nBOX,2027-01,1,North,TX\nBOX,2027-01,2,South,CA"
    checked = check(tmp_path, demand=demand)
    assert loads(checked) == {"BENCH": 3} and not checked.warnings
    routings = f"{STEP}Location\nBOX,10,SAW,60,North\nBOX,10,HOB,60,South"
    assert "2 sites: North and South" in refusal(tmp_path, demand=demand, routings=routings)


def test_a_calendar_that_has_lost_its_machines_is_refused(tmp_path):
    assert "no column 'machine'" in refusal(tmp_path, calendar="Anlage,Month,Hours\nA,2027-01,5\nB,2027-01,5")


def test_sites_and_filters(tmp_path):
    demand = (
        "Werks,Item,Month,Qty,Kind\n0100,BOX,2027-01,1,a\n200,BOX,2027-01,20,a\n"
        ",BOX,2027-01,3,B\n100,BOX,2027-01,5,"
    )
    assert "2 sites: 100 and 200" in refusal(tmp_path, demand=demand)
    assert "are 100 and 200" in refusal(tmp_path, {"input.site": 300}, demand=demand)
    for settings, pieces in (
        ({}, 9),
        ({"input.keep.kind": ["A", "b"]}, 4),
        ({"input.drop.demand.Kind": ""}, 4),
    ):
        assert loads(check(tmp_path, {"input.site": 100} | settings, demand=demand)) == {"BENCH": pieces}
    assert "Did you mean 'Kind'?" in refusal(
        tmp_path, {"input.site": 100, "input.drop.Kinds": "a"}, demand=demand
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"routings": f"{STEP}Batch Size\nBOX,10,SAW,60,50"}, "'Batch Size'"),
        ({"routings": ROUTINGS + "BOX.,20,SAW,60"}, "'BOX.' (nearly 'BOX')"),
        (
            {"routings": ROUTINGS + "GAER,20,SAW,60", "demand": DEMAND + "GEAR,2027-01,1"},
            "'GAER' (nearly 'GEAR')",
        ),
        ({"bom": "parent,component,quantity\nBOX,GEAR-,1"}, "'GEAR' (nearly 'GEAR-')"),
        ({"bom": "parent,component,quantity\nBOX,GEAR,1\nBOX,GEAR,1"}, "repeats lines of BOX"),
        ({"bom": "parent,component,quantity,UOM\nBOX,PIN,1,Box\nGEAR,PIN,1,EA"}, "PIN in several units"),
        ({"bom": "parent,component,quantity\n"}, "no rows"),
        ({"routings": f"{STEP}From,To\nBOX,10,SAW,1,,\nBOX,20,HOB,1,2028-01-01,2020-01-01"}, "end before"),
        ({"Bill of Materials": "Oben,Unten,Anzahl\nBOX,GEAR,1"}, "Bill of Materials.csv was not read"),
        ({"demand": f"{ORDER}Status\nBOX,2027-01,1,Open\nBOX,2027-01,1,Z9"}, "'Z9'"),
        ({"demand": f"{ORDER}UOM\nBOX,2027-01,1,Pallet"}, "BOX (Pallet)"),
        ({"calendar": "machine,date,hours\nBENCH,2027-01-12,4"}, "only a few days"),
        ({"calendar": "machine,period,hours\nBENHC,2027-01,4"}, "Did you mean 'BENCH'?"),
        ({"calendar": "day,name\n2027-01-01,New Year"}, "calendar.csv was not read"),
    ],
)
def test_what_puts_the_loads_in_doubt_is_a_warning(tmp_path, tables, words):
    (warning,) = check(tmp_path, **tables).warnings
    assert words in warning


def test_what_changes_no_load_is_no_warning(tmp_path):
    header = "Description,Wait Time,Concurrent Capacities,Fixed Scrap Quantity,Cost per Hour"
    rows = "".join(
        f"{part},10,SAW,60,Cut,30,1,0,55\n" for part in ("BOX", "BOX2", "GEARA", "GEARB", "1-12", "11-2")
    )
    demand = DEMAND + "GEARA,2027-01,1\n1-12,2027-01,1"
    assert not check(tmp_path, routings=f"{STEP}{header}\n{rows}", demand=demand).warnings


def test_check_reconciles_the_pieces(tmp_path):
    demand = (
        f"{ORDER}Status,UOM,Conversion\nBOX,2027-01,2,Open,Box,5\nBOX,2027-01,500,Cancelled,,\n"
        "OIL,2027-01,7,Open,,"
    )
    bom = "parent,component,quantity\nBOX,GEAR,3\nBOX,BOLT,8"
    rows = check(tmp_path, {"input.skip_unrouted": True}, demand=demand, bom=bom).reconciliation
    rows = rows[rows["table"] == "demand"].set_index("what")
    assert rows["lines"].dropna().to_dict() == {"read": 3, "cancelled": -1}
    assert rows["pieces"].to_dict() == {
        "read": 509,
        "cancelled": -500,
        "from other units to pieces": 8,
        "no routing": -7,
        "exploded through the bill": 110,
        "bought, or phantoms": -80,
        "to make": 40,
    }


def test_products_of_sizes_are_limited(tmp_path, monkeypatch):
    machines = "machine,copies\n" + "".join(f"M{number},1000\n" for number in range(200))
    assert "200,003 machines; the limit is 10,000" in refusal(tmp_path, machines=machines)
    assert "BENCH has 100,000, to cover its load" in refusal(tmp_path, machines="machine,hours\nBENCH,0.0001")
    monkeypatch.setattr(limits, "LINE_PERIODS", 5)
    assert "6 routing rows × periods" in refusal(tmp_path, demand=TWO_MONTHS, machines=None)
