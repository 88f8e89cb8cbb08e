"""The samples are the clean plant and a sheet of odd cells, as LibreOffice 7.4 saves them."""

import random
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.reading import read_plant
from cellplan.reading.formats import open_sheets
from tests.reading.plants import clean, fingerprint, noticed, write
from tests.reading.test_damage import damaged

SAMPLES = Path(__file__).with_name("samples")
each_format = pytest.mark.parametrize("name", ["plant.xls", "plant.ods"])


def edited_ods(folder, edit, member="content.xml"):
    with zipfile.ZipFile(SAMPLES / "plant.ods") as old, zipfile.ZipFile(folder / "plant.ods", "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == member else old.read(name))
    return folder / "plant.ods"


@each_format
def test_merged_cells_formulas_times_dates_and_what_is_hidden(name):
    inputs = read_plant(SAMPLES / name)
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "sheet machines is hidden") and noticed(inputs, "Orders: 1 row that it hides")


@each_format
def test_odd_cells(name):
    *_, sheet = open_sheets(SAMPLES / name, None)
    assert {label: value for label, value, *_ in sheet.head} == {
        "error": "#DIV/0!",
        "missing": "#N/A",
        "no text": "",
        "spaces": "a   b\nc",
        "duration": "36:00:00",
        "moment": "2027-01-31 08:30:00",
        "flag": "true" if name.endswith("xls") else "1",  # as each is stored
        "same": "7",
    }
    assert sheet.head[-1] == ["same", "7", "7", "7"]


def test_an_ods_formula_that_was_never_calculated(tmp_path):
    def uncalculated(xml):
        start = xml.index(b'table:formula="of:=10*3"') + len(b'table:formula="of:=10*3"')
        return xml[:start] + xml[xml.index(b"></table:table-cell>", start) :]

    with pytest.raises(InputError, match="row 4, column setup_minutes: this formula has never been"):
        read_plant(edited_ods(tmp_path, uncalculated))


def test_a_small_ods_that_repeats_its_cells_without_end(tmp_path):
    repeated = b'<table:table-row table:number-rows-repeated="999999999" '
    with pytest.raises(InputError, match="cells in range; the limit is"):
        read_plant(edited_ods(tmp_path, lambda xml: xml.replace(b"<table:table-row ", repeated, 1)))


@each_format
def test_a_damaged_one_gives_sheets_or_our_own_error(tmp_path, name):
    content = (SAMPLES / name).read_bytes()
    for chance in map(random.Random, range(30)):
        if name.endswith("ods"):
            edited_ods(tmp_path, lambda xml, chance=chance: damaged(xml, chance))
        else:
            changed = bytearray(content)
            for _ in range(5):
                changed[chance.randrange(8, len(content))] = chance.randrange(256)
            write(tmp_path, {name: bytes(changed)})
        with suppress(InputError):
            assert all(sheet.load([0], 0) for sheet in open_sheets(tmp_path / name, None) if any(sheet.head))
    with pytest.raises(InputError, match="damaged or cut short"):
        read_plant(write(tmp_path, {name: content[: len(content) // 2]}) / name)
