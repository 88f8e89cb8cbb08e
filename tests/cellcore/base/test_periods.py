import random
from datetime import date

import pytest

from cellplan.cellcore.base.periods import dates_of, in_time_order, label_of


@pytest.mark.parametrize(
    "labels",
    [
        "P1|P2|P10",
        "Dec 2026|Jan 2027|February 2027|März 2027|2027-04|05/2027|Jun-27",
        "2026-W53|2027-W05|W6 2027|KW 10/2027",
        "Q4 2026|Q1 2027|2027-Q2|3Q27|H1 2028|2029",
        "Q4 FY27|Q1 FY28",
        "P12 2027|P1 2028",
        "2027-05|2027-31|2028-01",
        "05/2027|31/2027|01/2028",
        "Jan|Feb|Apr|Dec",
        "Sep|Oct|Nov|Dec|Jan|Feb|Mar|Apr",
        "W51|W52|W1",
        "Backlog|2027-01",
        "1999|2000|2500|10000",
    ],
)
def test_time_order(labels):
    ordered = labels.split("|")
    assert in_time_order(random.Random(0).sample(ordered, len(ordered))) == ordered


@pytest.mark.parametrize(
    ("label", "days"),
    [
        ("Feb 2028", (date(2028, 2, 1), date(2028, 2, 29))),
        ("2026-W53", (date(2026, 12, 28), date(2027, 1, 3))),
        ("Q4 2027", (date(2027, 10, 1), date(2027, 12, 31))),
        ("2027", (date(2027, 1, 1), date(2027, 12, 31))),
        *((label, None) for label in ("P1", "12", "Jan", "2027-13", "2027-W53", "Year 27", "FY2027", "")),
    ],
)
def test_the_days_that_a_label_covers(label, days):
    assert dates_of(label) == days


@pytest.mark.parametrize("bucket", ["week", "month", "quarter", "year"])
def test_a_days_label_covers_it(bucket):
    for day in map(date.fromordinal, range(date(2026, 12, 1).toordinal(), date(2028, 2, 1).toordinal())):
        first, last = dates_of(label_of(day, bucket))
        assert first <= day <= last


def test_months_before_years_of_two_figures():
    assert in_time_order(["01/27", "12/26", "02/27"]) == ["12/26", "01/27", "02/27"]
    assert in_time_order(["2/15", "1/25", "1/18"]) == ["1/18", "1/25", "2/15"]
