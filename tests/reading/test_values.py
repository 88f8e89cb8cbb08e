"""Headers, names, numbers, times and flags, as people type them."""

import pytest

from cellplan.cellcore.plant.building import build_plant
from tests.reading.plants import (
    CLEAN,
    DEMAND,
    MACHINES,
    ROUTINGS,
    clean,
    demand_of,
    fault,
    fingerprint,
    joined,
    noticed,
    read,
    rows,
    values,
    with_column,
)


def headed(text, header):
    return header + "\n" + text.partition("\n")[2]


@pytest.mark.parametrize(
    ("routings", "demand"),
    [
        ("PART,STEP,MACHINE,RUN_MINUTES,SETUP_MINUTES", " Part , Period , Quantity "),
        ("Item,Op No,Work Center,Run Time (min),Set-up time [min]", "Material,Month,Qty"),
        ("Part #,Op.,Resource,Minutes per piece,SetupMins", "Item No.,Period,Order Qty (pcs)"),
        ("PartNumber,Sequence,WorkCentre,Cycle time in minutes,Setup (min)", "SKU,Planning Period,Demand"),
    ],
)
def test_headers(tmp_path, routings, demand):
    files = {"routings.csv": headed(ROUTINGS, routings), "demand.csv": headed(DEMAND, demand)}
    assert fingerprint(read(tmp_path, files)) == clean()


def test_a_number_beats_a_description_and_the_choice_is_told(tmp_path):
    demand = with_column(headed(DEMAND, "Item No,period,qty"), "", "Part Description", "abcde")
    inputs = read(tmp_path, {"demand.csv": demand})
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "'Item No' as part") and noticed(inputs, "'Part Description'")


def test_two_headers_that_fit_equally_need_a_choice(tmp_path):
    files = {"demand.csv": with_column(headed(DEMAND, "Item,period,qty"), "", "Material", ["steel"] * 5)}
    assert "'Item' and 'Material' could each be the part" in fault(tmp_path, files)
    assert fingerprint(read(tmp_path, files | {"settings.toml": '[columns]\npart = "Item"'})) == clean()


def test_a_misspelt_optional_column_is_not_lost_in_silence(tmp_path):
    inputs = read(tmp_path, {"machines.csv": MACHINES.replace("move_cost", "mov_cost")})
    assert noticed(inputs, "'mov_cost' was not read", "Did you mean 'move_cost'?")


@pytest.mark.parametrize(
    "settings",
    [
        '[columns]\npart = "Zeichnung"\nmachine = "Ort Nr."\nrun_seconds = "te"',
        '[columns]\nZeichnung = "part"\n"Ort Nr." = "machine"\nte = "run_seconds"',
        '[columns.routings]\npart = "zeichnung"\nmachine = "Ort Nr."\nrun_seconds = "te"',
    ],
)
def test_the_columns_section_maps_any_header(tmp_path, settings):
    routings = with_column(ROUTINGS, "run_minutes", "te", [90, 180, 45, 360, 270, 900, 5400])
    files = {"routings.csv": headed(routings, "Zeichnung,step,Ort Nr.,te,setup_minutes")}
    assert fingerprint(read(tmp_path, files | {"settings.toml": settings})) == clean()


def test_a_header_that_is_named_as_another_table_s_column_is_not_ignored_in_silence(tmp_path):
    inputs = read(tmp_path, {"settings.toml": '[columns.machines]\ncell = "machine"'})
    assert noticed(inputs, "the machines table has no such column", "Put it in a layout table")


def test_the_columns_section_switches_a_column_off_and_is_checked(tmp_path):
    inputs = read(tmp_path, {"settings.toml": '[columns]\nfixed = ""\nwidth = "Breite"'})
    assert inputs.tables["machines"]["fixed"].isna().all()
    assert noticed(inputs, "'Breite'", "no table has that header")
    assert "Did you mean 'machine'?" in fault(tmp_path, {"settings.toml": '[columns]\nmachin = "Ort"'})


def test_an_operations_name_is_not_its_number(tmp_path):
    routings = with_column(
        ROUTINGS, "step", "Operation", ["Mill", "Cut", "Bore", "Cut", "Fit", "Bore", "Mill"]
    )
    assert read(tmp_path, {"routings.csv": routings}).tables["routings"]["step"].isna().all()


def test_names_that_differ_in_case_or_outer_spaces_match_with_a_notice(tmp_path):
    files = {"routings.csv": ROUTINGS.replace("Saw", "SAW", 1), "demand.csv": DEMAND.replace("NA", "na\xa0")}
    inputs = read(tmp_path, files)
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "'SAW' as 'Saw'", "'na' as 'NA'") and noticed(inputs, "spaces")


def test_the_rules_names_match_too(tmp_path):
    inputs = read(tmp_path, {"settings.toml": '[cells]\napart = ["saw", "DRILL "]'})
    assert inputs.settings.cells.apart == (("Saw", "Drill"),)


@pytest.mark.parametrize("name", ["Total", "null", "True", "#12", "=1+1", "x'); DROP", "1.50", "Part", "---"])
def test_odd_names_stay(tmp_path, name):
    inputs = read(tmp_path, {file: text.replace("NA", name) for file, text in CLEAN.items()})
    assert demand_of(inputs)[name, "2027-02"] == 300
    assert values(inputs, "routings", "part")[-2:] == [name, name]


def machine_order(inputs):
    """Of the part 00123, which sorts second."""
    plant = build_plant(inputs, ())
    return list(plant.machines.names[plant.steps.machine[2:5]])


def test_steps_sort_as_numbers(tmp_path):
    header, *body = rows(ROUTINGS)
    assert fingerprint(read(tmp_path, {"routings.csv": joined([header, *body[::-1]])})) == clean()
    steps = ["0010", "OP20", "Op 100", 10, 20, 10, 20]
    assert (
        fingerprint(read(tmp_path, {"routings.csv": with_column(ROUTINGS, "step", "step", steps)})) == clean()
    )


@pytest.mark.parametrize("steps", [(10, 10, 10), ("", "", ""), (10, "", 20), ("10A", "10B", 11)])
def test_equal_or_missing_steps_keep_the_files_order(tmp_path, steps):
    routings = with_column(ROUTINGS, "step", "step", [*steps, 1, 2, 1, 2])
    assert machine_order(read(tmp_path, {"routings.csv": routings})) == ["Fräse 3", "Saw", "Drill"]


@pytest.mark.parametrize(
    ("separator", "typed"),
    [
        (",", ["1,200", 40, "12,500", 7, 300]),
        (",", ["1,200.00", "40.0", "1.25E4", "+7", "300 pcs"]),
        (";", ["1.200", 40, "12.500", 7, 300]),
        (";", ["1.200,0", "40,0", "12.500,0", "7,0", "300,0"]),
        (";", ["1200,000", "40,000", "12500,000", "7,000", "300,000"]),
        ("\t", ["1,200", 40, "12,500", 7, 300]),
        (";", ["1\xa0200", 40, "12'500", "\uff17", 300]),
    ],
)
def test_numbers(tmp_path, separator, typed):
    demand = joined(rows(with_column(DEMAND, "quantity", "quantity", typed)), separator)
    assert fingerprint(read(tmp_path, {"demand.csv": demand})) == clean()


@pytest.mark.parametrize(
    ("separator", "typed"),
    [
        (";", ["1.234"] * 5),
        ("\t", ["1,234"] * 5),
        (",", ["1.200", 40, 5, 7, 9]),
        (";", ["1,200", "1,25", 5, 7, 9]),
    ],
)
def test_a_number_in_doubt_is_refused_until_the_setting_settles_it(tmp_path, separator, typed):
    files = {"demand.csv": joined(rows(with_column(DEMAND, "quantity", "quantity", typed)), separator)}
    message = fault(tmp_path, files)
    assert message.startswith("demand.csv, row 2, column quantity") and "input.decimal" in message
    files |= {"machines.csv": None, "routings.csv": "part,machine\n00123,A\n1E5,A\nNA,A"}
    assert values(read(tmp_path, files, decimal=typed[0][1]), "demand", "quantity")[0] < 2


def test_the_other_files_of_a_plant_show_the_decimal_mark(tmp_path):
    files = {name: text.replace(",", ";").replace(".", ",") for name, text in CLEAN.items()}
    files["demand.csv"] = "part;period;quantity\nNA;1;1.234\n"
    assert values(read(tmp_path, files), "demand", "quantity") == [1234]


def test_money_per_cent_and_thousands(tmp_path):
    machines = with_column(MACHINES, "move_cost", "Move cost", ["$1,250.50", "800 €", "EUR 400", "£2000"])
    machines = with_column(machines, "availability", "Uptime", ["85%", "90 %", "1", "50%"])
    assert fingerprint(read(tmp_path, {"machines.csv": machines})) == clean()
    machines = with_column(MACHINES, "availability", "Availability (%)", [85, 90, 100, 50])
    demand = with_column(DEMAND, "quantity", "Qty (000)", [1.2, 0.04, 12.5, 0.007, 0.3])
    assert fingerprint(read(tmp_path, {"machines.csv": machines, "demand.csv": demand})) == clean()


@pytest.mark.parametrize("typed", ["lots", "ca. 40", "inf", "1e999", "NaN", "#DIV/0!", "4 0", "1.2.3", ""])
def test_what_is_no_quantity_is_named(tmp_path, typed):
    message = fault(tmp_path, {"demand.csv": DEMAND.replace(",40", f",{typed}")})
    assert message.startswith("demand.csv, row 3, column quantity: ")


@pytest.mark.parametrize("flags", [("yes", "no"), ("x", ""), ("1", "0"), ("TRUE", "False"), ("Y", "N")])
def test_flags(tmp_path, flags):
    machines = with_column(MACHINES, "fixed", "Fixed?", [flags[0], *[flags[1]] * 3])
    assert fingerprint(read(tmp_path, {"machines.csv": machines})) == clean()


SECONDS = [90, 180, 45, 360, 270, 900, 5400]
HOURS = [0.025, 0.05, 0.0125, 0.1, 0.075, 0.25, 1.5]
PER_100 = [150, 300, 75, 600, 450, 1500, 9000]
MINUTES_SECONDS = ["1:30", "3:00", "0:45", "6:00", "4:30", "15:00", "90:00"]


@pytest.mark.parametrize(
    ("header", "times", "settings"),
    [
        ("run_seconds", SECONDS, {}),
        ("Cycle Time (s)", SECONDS, {}),
        ("Run Hrs", HOURS, {}),
        ("Hours", HOURS, {}),
        ("Run time", HOURS, {"time_unit": "hours"}),
        ("Run time (min/100 pcs)", PER_100, {}),
        ("Hours per 1,000", [25, 50, 12.5, 100, 75, 250, 1500], {}),
        ("Run Hrs/M", [25, 50, 12.5, 100, 75, 250, 1500], {}),
        ("Run Min/C", PER_100, {}),
        ("run_minutes", PER_100, {"run_per": 100}),
        ("Run time", ["0:01:30", "00:03:00", "0:00:45", "0:06:00", "0:04:30", "0:15:00", "1:30:00"], {}),
        ("Run time", ["90 s", "3 min", "45sec", "0.1 h", "4m 30s", "15 Minutes", "1h 30m"], {}),
        ("Run time (mm:ss)", MINUTES_SECONDS, {}),
        ("Run time", MINUTES_SECONDS, {"time_unit": "minutes"}),
        ("Run rate (pcs/h)", [40, 20, 80, 10, 40 / 3, 4, 2 / 3], {}),
    ],
)
def test_times(tmp_path, header, times, settings):
    inputs = read(tmp_path, {"routings.csv": with_column(ROUTINGS, "run_minutes", header, times)}, **settings)
    assert fingerprint(inputs) == clean()


def test_a_unit_and_a_number_of_pieces_in_each_row(tmp_path):
    routings = with_column(ROUTINGS, "run_minutes", "Run time", [90, 3, 1.25, 60, 4.5, 0.25, 90])
    routings = with_column(routings, "", "Unit", ["S", "MIN", "H", "min", "min", "HR", "min"])
    routings = with_column(routings, "", "Base Quantity", [1, 1, 100, 10, "", 1, 1])
    assert fingerprint(read(tmp_path, {"routings.csv": routings})) == clean()


def test_a_row_of_units_below_the_header(tmp_path):
    routings = with_column(ROUTINGS, "run_minutes", "Run time", SECONDS).replace("\n", "\n,,,s,min\n", 1)
    machines = MACHINES.replace("\n", "\n,-,-,$,\n", 1)
    assert fingerprint(read(tmp_path, {"routings.csv": routings, "machines.csv": machines})) == clean()


def test_times_with_no_unit_are_minutes_aloud(tmp_path):
    inputs = read(tmp_path, {"routings.csv": ROUTINGS.replace("run_minutes", "Run Time")})
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "Run Time", "minutes", "input.time_unit")


@pytest.mark.parametrize(
    ("header", "times", "cause"),
    [
        ("Run time", MINUTES_SECONDS, "'1:30' could be h:mm or m:ss"),
        ("Run time (days)", HOURS, "no fixed length"),
        ("Run time (min/lot)", SECONDS, "for a lot, and not a piece"),
        ("Run time (TMU)", SECONDS, "input.time_unit"),
    ],
)
def test_times_in_doubt(tmp_path, header, times, cause):
    assert cause in fault(tmp_path, {"routings.csv": with_column(ROUTINGS, "run_minutes", header, times)})


def test_a_rate_with_no_unit_is_not_read_as_minutes(tmp_path):
    assert "pieces an hour" in fault(tmp_path, {"routings.csv": ROUTINGS.replace("run_minutes", "Run Rate")})


def test_hours_must_be_for_the_plants_periods(tmp_path):
    files = {"machines.csv": MACHINES.replace("hours", "Hours per week")}
    assert "these are hours a week, but the periods are months" in fault(tmp_path, files)
    assert fingerprint(read(tmp_path, {"machines.csv": MACHINES.replace("hours", "Hours/month")})) == clean()


def test_a_parts_row_that_fits_no_routing_is_told(tmp_path):
    assert noticed(read(tmp_path, {"parts.csv": "part,batch_size\n123,50"}), "lists 123, which no routing")


def test_inner_spaces_of_any_kind_match(tmp_path):
    machines = MACHINES.replace("Fräse 3", "Fräse\xa0 3")
    assert values(read(tmp_path, {"machines.csv": machines}), "routings", "machine")[0] == "Fräse\xa0 3"


def test_a_whole_number_written_with_a_point_matches(tmp_path):
    files = {"routings.csv": "part,machine\n123,Saw", "demand.csv": "part,period,qty\n123.0,1,5"}
    assert demand_of(read(tmp_path, files)) == {("123", "1"): 5}


def test_steps_with_no_run_time_are_told(tmp_path):
    assert noticed(read(tmp_path, {"routings.csv": ROUTINGS.replace("0.75", "")}), "1 step of 00123")


def test_machines_with_nearly_one_name_are_pointed_out(tmp_path):
    files = {"routings.csv": ROUTINGS.replace("Saw", "Saw.", 1), "machines.csv": None}
    assert noticed(read(tmp_path, files), "different machines", "'Saw.' / 'Saw'")
