"""Demand: long, wide and dated."""

import datetime

import pytest

from tests.reading.plants import (
    DEMAND,
    clean,
    demand_of,
    fault,
    fingerprint,
    noticed,
    periods_of,
    read,
    rows,
    with_column,
)

WIDE = "Item,Description,{},{},{},Total\n00123,a,1200,40,,1240\n1E5,b,12500,-,7,12507\nNA,c,0,300,,300\n"
DAYS = [datetime.date(2027, month, day) for month, day in ((1, 5), (2, 1), (1, 31), (3, 2), (2, 28))]


def dated(texts, header="Due Date"):
    return {"demand.csv": with_column(DEMAND, "period", header, texts)}


def lines(*typed, header="part,date,quantity"):
    return {"demand.csv": "\n".join([header, *(f"NA,{line}" for line in typed)])}


@pytest.mark.parametrize(
    "headers",
    [("2027-01", "2027-02", "2027-03"), ("2027-01-01", "2027-02-01", "2027-03-01"), (46388, 46419, 46447)],
)
def test_wide(tmp_path, headers):
    demand = WIDE.format(*headers) + "Grand Total,,13700,340,7,14047\n"
    assert fingerprint(read(tmp_path, {"demand.csv": demand})) == clean()


def test_wide_in_a_workbook_that_made_dates_of_the_headers(tmp_path):
    header, *body = rows(WIDE)
    header[2:5] = [(datetime.date(2027, month, 1), "mmm-yy") for month in (1, 2, 3)]
    assert fingerprint(read(tmp_path, {"demand.csv": None, "demand.xlsx": {"s": [header, *body]}})) == clean()


@pytest.mark.parametrize(
    "labels",
    [
        ("P1", "P2", "P10"),
        ("1", "2", "10"),
        ("Dec 2026", "Jan 2027", "Feb 2027"),
        ("Dec-26", "Jan-27", "Apr-27"),
        ("2026-W53", "2027-W05", "2027-W10"),
        ("Q4 2026", "Q1 2027", "Q2 2027"),
        ("2027", "2028", "2029"),
        ("Nov", "Dec", "Jan"),
        ("Week 2", "Week 9", "Week 10"),
    ],
)
def test_periods_sort_in_time_order_wide_or_long(tmp_path, labels):
    wide = read(tmp_path, {"demand.csv": WIDE.format(*labels)})
    long = read(tmp_path, dated([labels[n] for n in (0, 1, 0, 2, 1)], "period"))
    assert periods_of(wide) == periods_of(long) == list(labels)
    assert demand_of(wide) == demand_of(long)


def test_a_fiscal_year_keeps_the_order_of_its_columns(tmp_path):
    months = "Jul Aug Sep Oct Nov Dec Jan Feb Mar Apr May Jun"
    assert (
        periods_of(read(tmp_path, lines("1," * 12, header="part," + months.replace(" ", ","))))
        == months.split()
    )


def test_years_above_months_and_sums_between_them(tmp_path):
    demand = ",2026,2027,,,\npart,Dec,Jan,Feb,Mar,Q1\nNA,1,2,,4,6\n"
    inputs = read(tmp_path, {"demand.csv": demand})
    assert periods_of(inputs) == ["Dec 2026", "Jan 2027", "Feb 2027", "Mar 2027"]
    assert sum(demand_of(inputs).values()) == 7


def test_the_same_period_twice_is_not_summed(tmp_path):
    assert "2 columns have this header" in fault(tmp_path, lines("1,2,3", header="part,Jan,Feb,Jan"))


def test_any_label_in_the_periods_table_can_head_a_column(tmp_path):
    files = lines("1,2", header="part,Autumn,Spring") | {"periods.csv": "period\nSpring\nAutumn"}
    assert periods_of(read(tmp_path, files)) == ["Spring", "Autumn"]


def test_a_month_and_a_year_in_two_columns(tmp_path):
    inputs = read(tmp_path, lines("2027,12,1", "2028,1,2", "2028,12,4", header="part,Year,Month,Qty"))
    assert demand_of(inputs) == {("NA", "2027-12"): 1, ("NA", "2028-01"): 2, ("NA", "2028-12"): 4}


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%a %d %B %Y", "%m/%d/%Y 11:59 PM", "%Y-%m-%dT23:30:00-05:00"),
    ],
)
def test_dates(tmp_path, form):
    assert fingerprint(read(tmp_path, dated([day.strftime(form) for day in DAYS]))) == clean()


def test_dates_as_a_spreadsheet_counts_them(tmp_path):
    assert fingerprint(read(tmp_path, dated([46392, 46419.5, 46418, 46448, 46446]))) == clean()


@pytest.mark.parametrize(
    ("bucket", "periods"),
    [
        ("week", ["2026-W53", *(f"2027-W{week:02}" for week in range(1, 28))]),
        ("month", [f"2027-{month:02}" for month in range(1, 8)]),
        ("quarter", ["2027-Q1", "2027-Q2", "2027-Q3"]),
        ("year", ["2027"]),
    ],
)
def test_buckets_keep_the_periods_with_no_orders(tmp_path, bucket, periods):
    inputs = read(tmp_path, lines("2027-01-01,1", "2027-01-03,2", "2027-07-05,4"), bucket=bucket)
    assert periods_of(inputs) == periods
    assert sum(demand_of(inputs).values()) == 7 and demand_of(inputs)["NA", periods[0]] >= 3


def test_dates_fall_into_the_periods_table(tmp_path):
    files = dated(DAYS) | {"periods.csv": "period,hours\nQ1 2027,500\nQ2 2027,480"}
    assert periods_of(read(tmp_path, files)) == ["Q1 2027", "Q2 2027"]


def test_two_labels_of_one_period_match(tmp_path):
    inputs = read(tmp_path, {"periods.csv": "period\nJan 2027\nFeb 2027\nMar 2027"})
    assert periods_of(inputs) == ["Jan 2027", "Feb 2027", "Mar 2027"]


def test_mondays_as_labels_are_weeks(tmp_path):
    inputs = read(tmp_path, lines("1,2", header="part,2027-01-04,2027-01-11"))
    assert periods_of(inputs) == ["2027-W01", "2027-W02"]


@pytest.mark.parametrize("days", [("01/02/2027", "01/03/2027"), ("01.02.27", "01.03.27")])
@pytest.mark.parametrize("wide", [False, True])
def test_day_first_or_month_first_is_never_guessed(tmp_path, days, wide):
    files = lines("1,1", header=",".join(["part", *days])) if wide else lines(*(f"{day},1" for day in days))
    assert "1 February 2027 or 2 January 2027" in (message := fault(tmp_path, files))
    assert "input.date_order" in message
    assert periods_of(read(tmp_path, files, date_order="day-first")) == ["2027-02", "2027-03"]
    assert periods_of(read(tmp_path, files, date_order="month-first")) == ["2027-01"]


def test_a_year_first_in_two_digits_is_not_read_as_a_day(tmp_path):
    assert '"year-first"' in fault(tmp_path, lines("27-01-05,1", "27-02-20,1"))


@pytest.mark.parametrize("wrong", ["01/14/2027", "31/02/2027", "soon", "12:30", ""])
def test_a_date_unlike_the_others_is_named(tmp_path, wrong):
    message = fault(tmp_path, lines("13/01/2027,1", "14/01/2027,1", f"{wrong},1"))
    assert message.startswith("demand.csv, row 4, column date")


def test_a_stray_date_does_not_make_a_horizon_of_centuries(tmp_path):
    message = fault(tmp_path, lines("2027-01-01,1", "2027-01-02,1", "9999-12-31,1"))
    assert message.startswith("demand.csv, row 4, column date") and "9999-12-31" in message


def test_repeated_rows_add_up_and_returns_net(tmp_path):
    demand = (
        DEMAND.replace(",300", ",250") + "na,2027-02,100\nNA,2027-02,-20\nNA,2027-02,(20)\nNA,2027-02,10-\n"
    )
    assert fingerprint(read(tmp_path, {"demand.csv": demand})) == clean()


def test_a_negative_total_is_none_with_a_notice(tmp_path):
    inputs = read(tmp_path, {"demand.csv": DEMAND + "NA,2027-03,5\nNA,2027-03,-8\n"})
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "NA in 2027-03 (-3)")


def test_subtotals_are_left_out(tmp_path):
    demand = DEMAND.replace("1E5,2027-01", "00123 Total,,1240\n1E5,2027-01")
    inputs = read(tmp_path, {"demand.csv": demand})
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "row 4")


def test_a_last_row_that_only_lacks_its_part_is_no_total(tmp_path):
    assert "row 6, column part: it is empty" in fault(tmp_path, {"demand.csv": DEMAND.replace("NA,", ",")})
    assert "row 3, column part: it is empty" in fault(tmp_path, {"demand.csv": "part,P1,P2\nNA,5,6\n,7,8"})


def test_a_parts_total_is_no_period(tmp_path):
    demand = DEMAND.replace("1E5,2027-01", "00123,Total,1240\n1E5,2027-01")
    assert fingerprint(read(tmp_path, {"demand.csv": demand})) == clean()


def test_a_sum_is_not_filled_down_as_the_last_parts_demand(tmp_path):
    inputs = read(tmp_path, {"demand.csv": "part,P1\nNA,5\n1E5,6\n,11"}, fill_down=True)
    assert demand_of(inputs) == {("NA", "P1"): 5, ("1E5", "P1"): 6}


@pytest.mark.parametrize("header", ["part,Jan,Feb,Mar,FY27", "part,P1,P2,P3,2027"])
def test_a_year_that_sums_its_columns_is_no_period(tmp_path, header):
    assert sum(demand_of(read(tmp_path, lines("1,2,4,7", header=header))).values()) == 7
    assert sum(demand_of(read(tmp_path, lines("1,2,4,8", header=header))).values()) == 15


def test_a_period_may_by_chance_equal_the_sum_of_others(tmp_path):
    assert sum(demand_of(read(tmp_path, lines("1,2,3", header="part,P8,P9,P10"))).values()) == 6


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        ("part,Feb 2027,Marhc 2027,Apr 2027\nNA,1,2,3", "'Marhc 2027' stands among the periods"),
        ("part,Jan,,Mar\nNA,1,2,3", "column 3, which has no header,"),
        ("part,2027,2028\nNA,1,2\n\npart,2029,2030\nNA,3,4", "row 4, column part: another table begins"),
        ("part,25-Jan,01-Feb\nNA,1,2", "'25-Jan' could be a month or a day"),
        ("part,date,qty\nNA,Jan 18,1\nNA,Jan 25,1", "row 2, column date: 'Jan 18' could be"),
        ("part,date,qty\nNA,2027-01-05,1\nNA,2072-01-05,1\nNA,2027-02-05,1", "row 3, column date: the dates"),
    ],
    ids=range(6),
)
def test_demand_that_would_be_lost_or_misplaced_is_refused(tmp_path, demand, cause):
    assert cause in fault(tmp_path, {"demand.csv": demand}, skip_unrouted=True)


def test_words_round_a_period_and_rows_that_add_up(tmp_path):
    inputs = read(tmp_path, lines("1,,2", "10,,20", header="part,2026 Actual,,2027 Budget"))
    assert demand_of(inputs) == {("NA", "2026"): 11, ("NA", "2027"): 22}
    assert noticed(inputs, "several rows of NA")


def test_a_list_as_sap_prints_it(tmp_path):
    demand = "List\n----\n|Material|Period|Qty|\n|----|\n|NA |P01|1.500,0|\n|NA |P1| 20,0-|\n|* | |1.480,0|"
    assert demand_of(read(tmp_path, {"demand.csv": demand})) == {("NA", "P01"): 1480}
