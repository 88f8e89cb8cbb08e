"""The one reader of users' files. Each function raises `InputError` with every fault that it finds."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cellplan.cellcore.evaluate import GIVEN_COLUMNS, GivenPlan
from cellplan.cellcore.inputs import FLAG, INPUT_COLUMNS, Inputs, typed_table
from cellplan.cellcore.settings import Settings, make_settings


def read_plant(path: Path, overrides: Mapping[str, Any] | None = None) -> Inputs:
    """A folder of tables, a workbook, a shop log or a machine-part matrix."""
    if path.is_file():
        return _read_matrix(path, overrides)
    file = path / "settings.toml"
    values = tomllib.loads(file.read_text()) if file.exists() else {}
    files = [path / f"{name}.csv" for name in INPUT_COLUMNS if (path / f"{name}.csv").exists()]
    return read_files(files, make_settings(values, overrides, str(file)))


def read_files(files: Sequence[Path], settings: Settings) -> Inputs:
    """Only the tables that these files hold, to be merged into a stored plant."""
    tables = {file.stem: _typed(file.stem, _read_text(file)) for file in files}
    return Inputs(tables, settings, {file.stem: str(file) for file in files})


def read_frames(frames: Mapping[str, pd.DataFrame], overrides: Mapping[str, Any] | None = None) -> Inputs:
    """A whole plant from a caller's frames, by table name, converted as files are."""
    tables = {name: _typed(name, frame.astype("str")) for name, frame in frames.items()}
    return Inputs(tables, make_settings({}, overrides))


def read_given_plan(plan: Path | Mapping[str, pd.DataFrame], inputs: Inputs) -> GivenPlan:
    """A plan for `inputs` that was made or edited elsewhere: a folder, a workbook, a cells file or frames."""
    if not isinstance(plan, Path):
        return GivenPlan(plan)
    files = {
        f.stem: f
        for suffix in ("csv", "parquet")
        for f in plan.glob(f"*.{suffix}")
        if f.stem in GIVEN_COLUMNS
    }
    tables = {name: _read_text(f) if f.suffix == ".csv" else pd.read_parquet(f) for name, f in files.items()}
    return GivenPlan(tables, {name: str(file) for name, file in files.items()})


def _read_text(file: Path) -> pd.DataFrame:
    frame = pd.read_csv(file, dtype="str", keep_default_na=False, na_values=[""])
    return frame.set_axis(frame.index + 2)


def _typed(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    flags = [column for column in frame if INPUT_COLUMNS[name].get(str(column)) == FLAG]
    return typed_table(name, frame.assign(**{str(flag): frame[flag].str.lower() == "true" for flag in flags}))


def _read_matrix(path: Path, overrides: Mapping[str, Any] | None) -> Inputs:
    (_, count), *rows = (line.split() for line in path.read_text().splitlines() if line.strip())
    parts = [f"P{part + 1}" for part in range(int(count))]
    ones: list[tuple[str, str | None]] = [
        (f"P{part}", f"M{machine}") for machine, *used in rows for part in used
    ]
    ones += [(part, None) for part in sorted(set(parts) - {part for part, _ in ones})]
    tables = {
        "routings": pd.DataFrame(ones, columns=["part", "machine"]),
        "demand": pd.DataFrame({"part": parts, "period": "1", "quantity": 1}),
        "machines": pd.DataFrame({"machine": [f"M{machine}" for machine, *_ in rows]}),
    }
    typed = {name: typed_table(name, frame) for name, frame in tables.items()}
    return Inputs(typed, make_settings({"model": "efficacy"}, overrides))
