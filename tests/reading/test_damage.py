"""A damaged file gives a plant or our own error, never a traceback."""

import io
import random
import zipfile
from contextlib import suppress

import pandas as pd
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.building import build_plant
from cellplan.reading import read_plant
from tests.reading.plants import (
    CLEAN,
    DEMAND,
    MACHINES,
    ROUTINGS,
    rows,
    typed_rows,
    write,
    write_workbook,
)

SEEDS_A_SAMPLE = 6
SCRAPS = [
    *(b"", b",", b";", b"\t", b'"', b"\n", b"\r", b"\x00", b"\xff\xfe", b"\xe4", b"-", b".", b":", b" "),
    *(b"(", b"1e999", b"-1", b"0", b"9" * 30, b"NaN", b"#N/A", b"Total", b"1,234", b"1.200", b"1:30"),
    *(b"2027-02-30", b"0001-01-01", b"01/02/03", b"Jan", b"part", b"machine", b"period", b"%"),
    *("²٣".encode(), b"{0}", b"1 h", b"\\E("),
]
WITH_THE_REST = {
    "routings.csv": ROUTINGS,
    "Routings.csv": "Item;Route;Sequence;Run time (s);period\n00123;A;7-8;3-4,5;\n"
    "1E5;A;8;2;\nNA;B;7-9;1-1;2027-01\n",
    "demand.csv": DEMAND,
    "Demand.csv": 'Item,Due Date,Qty\nNA,13/01/2027,5\n1E5,01/03/2027 08:00,"1,200"\nNA,02/03/2027,-1\n',
    "DEMAND.csv": "Plan\npart,Jan 2027,2027-02-01,Q2 2027,Total\nNA,1,2,,3\n1E5,4,-,6,10\nTotal,5,2,6,13\n",
    "machines.csv": MACHINES,
    "layout.csv": "machine,copy,cell,x,y\nSaw,1,A,0,0\nDrill,,B,1.5,2\n",
    "periods.csv": "period,hours\n2027-01,160\n2027-02,150\n2027-03,170\n",
    "settings.toml": '[cells]\napart = ["Saw", "Drill"]\n'
    '[input]\nbucket = "week"\n[columns]\npart = "part"\n',
}
ALONE = {
    "log.csv": "order,part,machine,start,end,qty\n1,A,X,2027-01-20 08:00,2027-01-20 09:00,5\n"
    "1,A,Y,2027-01-21 08:00,2027-01-21 08:30,5\n2,B,Y,2027-03-01 08:00,2027-03-01 08:10,2\n",
    "matrix.txt": "# sizes\n3 4\n1 1 2\n2 2 4\n3 3\n",
    "ones.csv": "machine,P1,P2,P3\nM1,1,1,0\nM2,0,1,x\nM3,0,0,1\n",
}


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 1, 1, 3, 12, len(content)])
        way = chance.random()
        if way < 0.4:  # a whole cell
            marks = [place for place, byte in enumerate(content) if byte in b",;\n<>"] or [0]
            start = chance.choice(marks) + 1
            end = next((place for place in marks if place >= start), start)
        scrap = (
            chance.choice(SCRAPS)
            if way < 0.8
            else content[start:end] * 2
            if way < 0.9
            else chance.randbytes(2)
        )
        content = content[:start] + scrap + content[end:]
    return content


def damaged_within(workbook, chance):
    archive = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as sound, zipfile.ZipFile(archive, "w") as copy:
        victim = chance.choice(
            [name for name in sound.namelist() if name.startswith("xl/") and "theme" not in name]
        )
        for name in sound.namelist():
            copy.writestr(name, damaged(sound.read(name), chance) if name == victim else sound.read(name))
    return archive.getvalue()


def damaged_plant(folder, sample, chance):
    if sample in ALONE:
        return write(folder, {sample: damaged(ALONE[sample].encode(), chance)}) / sample
    if sample in WITH_THE_REST:
        return write(folder, CLEAN | {sample.lower(): damaged(WITH_THE_REST[sample].encode(), chance)})
    path = write(folder, CLEAN | {"routings.csv": None}) / f"routings.{sample.split()[0]}"
    if sample == "parquet":
        pd.DataFrame(typed_rows(ROUTINGS)[1:], columns=rows(ROUTINGS)[0]).to_parquet(path)
    else:
        write_workbook(path, {"s": typed_rows(ROUTINGS)})
    path.write_bytes((damaged_within if sample == "xlsx within" else damaged)(path.read_bytes(), chance))
    return folder


SAMPLES = [*WITH_THE_REST, *ALONE, "parquet", "xlsx", "xlsx within"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_plant_or_our_own_error(tmp_path, sample):
    for seed in range(SEEDS_A_SAMPLE):
        path = damaged_plant(tmp_path / str(seed), sample, random.Random(f"{sample} {seed}"))
        with suppress(InputError):
            plant = build_plant(read_plant(path), ())
            assert (plant.demand >= 0).all() and plant.demand.any() and (plant.steps.run_minutes >= 0).all()
