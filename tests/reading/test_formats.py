"""However a table is saved, it gives the clean plant."""

import codecs
import csv
import datetime
import io
import zipfile
from decimal import Decimal

import pandas as pd
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.reading import limits, read_frames, read_plant
from tests.reading.plants import (
    CLEAN,
    DEMAND,
    MACHINES,
    ROUTINGS,
    clean,
    fault,
    fingerprint,
    joined,
    noticed,
    read,
    rows,
    values,
)

SUMS = {ROUTINGS: ",,,120.75,165", DEMAND: ",,14047", MACHINES: ",720,,4450.5,"}
SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 little-endian": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 little-endian, unmarked": lambda text: text.encode("utf-16-le"),
    "utf-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "accents as macOS stores them": lambda text: text.replace("ä", "a\u0308", 1),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 2),
    "no last line end": lambda text: text.rstrip(),
    "a dos end of file": lambda text: text + "\x1a",
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "excel's unicode text": lambda text: text.replace(",", "\t").replace(".", ",").encode("utf-16"),
    "bars": lambda text: text.replace(",", "|"),
    "a sep line": lambda text: "sep=^\n" + text.replace(",", "^"),
    "quotes": lambda text: joined(rows(text), quoting=csv.QUOTE_ALL),
    "quotes and spaces": lambda text: joined(rows(text), quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "quoted decimal commas": lambda text: joined([[c.replace(".", ",") for c in row] for row in rows(text)]),
    "guarded zeros": lambda text: text.replace("00123", '="00123"'),
    "a title": lambda text: "Plant 7, as of March\n\n" + text,
    "a padded title": lambda text: "Plant 7,,,,\n,,,,\n" + text,
    "export details": lambda text: (
        "Item:,all\nPrinted: 1 March, 12:00, by planning\n" + text.replace(",", ";")
    ),
    "a totals row": lambda text: f"{text}Total{SUMS[text]}\n",
    "an unlabelled totals row": lambda text: f"{text}{SUMS[text]}\n",
    "a footer": lambda text: text + "\n(7 rows affected)\n",
    "empty rows": lambda text: text.replace("\n", "\n\n  \n,,\n", 3),
    "empty columns": lambda text: joined([["", row[0], "", *row[1:], ""] for row in rows(text)]),
    "a rule under the header": lambda text: text.replace("\n", "\n----,-----,---\n", 1),
    "a dash for each unit": lambda text: text.replace("\n", "\n,-,-\n", 1),
    "the header again": lambda text: text + text.partition("\n")[0],
    "a code fence": lambda text: f"```csv\n{text}```\n",
    "columns reversed": lambda text: joined([row[::-1] for row in rows(text)]),
    "a description over two lines": lambda text: joined([[*row, 'a 3/4" bar,\nlong'] for row in rows(text)]),
}


@pytest.mark.parametrize("way", SAVED)
def test_text_as_it_is_saved(tmp_path, way):
    assert fingerprint(read(tmp_path, {name: SAVED[way](text) for name, text in CLEAN.items()})) == clean()


def test_the_clean_plant_is_read_as_written_and_needs_no_notice(tmp_path):
    inputs = read(tmp_path)
    assert values(inputs, "routings", "part") == ["00123"] * 3 + ["1E5"] * 2 + ["NA"] * 2
    assert values(inputs, "machines", "machine") == ["Fräse 3", "Saw", "Drill", "1-1-1A"]
    assert values(inputs, "machines", "fixed") == [True, False, False, False]
    assert values(inputs, "routings", "run_minutes") == [1.5, 3, 0.75, 6, 4.5, 15, 90]
    assert values(inputs, "demand", "quantity") == [1200, 40, 12500, 7, 300]
    assert list(inputs.tables["demand"].index) == [2, 3, 4, 5, 6]
    assert not inputs.notices


def test_the_western_code_page_is_assumed_aloud(tmp_path):
    assert noticed(read(tmp_path, {"routings.csv": ROUTINGS.encode("cp1252")}), "'Fräse'", "input.encoding")


@pytest.mark.parametrize(
    ("name", "page"),
    [("Фреза", "cp1251"), ("Młot", "cp1250"), ("车床", "gbk"), ("旋盤", "cp932"), ("선반", "cp949")],
)
def test_other_code_pages_need_the_setting(tmp_path, name, page):
    files = {"routings.csv": ROUTINGS.replace("Fräse", name).encode(page)}
    message = fault(tmp_path, files)
    assert message.startswith("routings.csv, row 2") and "input.encoding" in message
    assert values(read(tmp_path, files, encoding=page), "routings", "machine")[0] == f"{name} 3"


def test_a_file_in_two_encodings_is_refused(tmp_path):
    mixed = ROUTINGS.encode().replace("ä".encode(), b"\xe4", 1)
    assert "UTF-8" in fault(tmp_path, {"routings.csv": mixed})


def test_an_unquoted_separator_does_not_shift_a_row_in_silence(tmp_path):
    message = fault(tmp_path, {"demand.csv": DEMAND.replace("12500", "12,500")})
    assert message.startswith("demand.csv, row 4: the row has 4 cells")


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    message = fault(tmp_path, {"demand.csv": DEMAND.replace("1E5", '"1E5')})
    assert message.startswith("demand.csv, row 4") and "quote" in message


@pytest.mark.parametrize(
    ("odd", "last_row"), [("", 606), ('NA, "2027-02",0\n', 607), ('NA,"2027-02\n",0\n', 607), ("\n", 607)]
)
def test_a_file_of_many_blocks_loses_no_row_and_keeps_its_numbering(tmp_path, monkeypatch, odd, last_row):
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    demand = DEMAND.replace(",300", ",0") + odd.join(['NA,"2027-02",0.5\n' * 300] * 2)
    assert fingerprint(read(tmp_path, {"demand.csv": demand})) == clean()
    assert f"row {last_row + 1}: the row has 4" in fault(
        tmp_path, {"demand.csv": demand + "NA,2027-02,1,200"}
    )


def frames():
    texts = dict.fromkeys(("part", "machine", "period"), "str")
    return {
        name.removesuffix(".csv"): pd.read_csv(io.StringIO(text), dtype=texts, keep_default_na=False)
        for name, text in CLEAN.items()
    }


def test_parquet(tmp_path):
    tables = frames()
    tables["routings"] = tables["routings"].astype({"machine": "category", "run_minutes": "float32"})
    tables["machines"] = tables["machines"].astype({"availability": "float32"}).set_index("machine")
    tables["machines"]["move_cost"] = [Decimal(f"{cost:.2f}") for cost in tables["machines"]["move_cost"]]
    tables["demand"]["period"] = pd.to_datetime(tables["demand"]["period"])
    tables["routings"]["setup_minutes"] = pd.to_timedelta(tables["routings"]["setup_minutes"], "min")
    for name, frame in tables.items():
        frame.to_parquet(tmp_path / f"{name}.parquet")
    assert fingerprint(read_plant(tmp_path)) == clean()


def test_frames_of_any_types_are_read_and_left_unchanged():
    tables = frames()
    tables["demand"]["period"] = pd.PeriodIndex(tables["demand"]["period"], freq="M")
    tables["demand"] = tables["demand"].pivot(index="part", columns="period", values="quantity")
    tables["routings"] = tables["routings"].astype(object).set_axis([5, 3, 9, 1, 1, 0, 2])
    tables["machines"] = tables["machines"].convert_dtypes().rename(columns={"machine": "Work Center"})
    before = {name: frame.copy() for name, frame in tables.items()}
    assert fingerprint(read_frames(tables)) == clean()
    assert all(tables[name].equals(frame) for name, frame in before.items())


def test_frames_with_dates_and_faults():
    tables = frames()
    tables["demand"]["period"] = [datetime.date(2027, month, 1) for month in (1, 2, 1, 3, 2)]
    assert fingerprint(read_frames(tables)) == clean()
    tables["machines"].loc[1, "hours"] = -1
    with pytest.raises(InputError, match="the machines table, row 2, column hours"):
        read_frames(tables)
    with pytest.raises(InputError, match="there is no table 'machnes'"):
        read_frames(frames() | {"machnes": pd.DataFrame()})


def zipped(name):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr(name, "")
    return archive.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "damaged or cut short"),
        (zipped("content.xml"), "not an .xlsx or .ods workbook"),
        (zipped("xl/workbook.xml")[:40], "damaged or cut short"),
        (b"PAR1 and no more", "damaged or cut short"),
    ],
)
def test_a_file_that_cannot_be_read_is_one_fault(tmp_path, content, cause):
    message = fault(tmp_path, {"demand.csv": None, "demand.xlsx": content})
    assert message.startswith("demand.xlsx: ") and cause in message


def test_text_that_calls_itself_a_workbook(tmp_path):
    assert (
        fingerprint(read(tmp_path, {"demand.csv": None, "demand.xls": DEMAND.replace(",", "\t")})) == clean()
    )
