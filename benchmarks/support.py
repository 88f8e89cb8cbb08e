"""What the benchmarks share: the data, timed commands and Markdown tables."""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median
from typing import Any

import psutil

from cellplan.api.result import Result
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings import Overrides, parse_override
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_plant

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
DEMO = EXAMPLES / "padayachee-bright-2016"
SHARED = ROOT.parent / "shared"


class MissingDataError(Exception):
    """Skips the rest of a benchmark."""


def shared(path: str) -> Path:
    if not SHARED.is_dir():
        raise MissingDataError
    return SHARED / path


def shared_rows(path: str) -> list[dict[str, str]]:
    with shared(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Case:
    """A plant with a known objective."""

    name: str
    overrides: tuple[str, ...]  # KEY=VALUE
    objective: float
    proved: bool

    @property
    def folder(self) -> Path:
        return shared(f"cases/{self.name}")

    @property
    def settings(self) -> dict[str, Any]:
        return dict(map(parse_override, self.overrides))

    def __str__(self) -> str:
        return " ".join((self.name, *self.overrides))


def cases() -> list[Case]:
    return [
        Case(
            row["case"], tuple(row["overrides"].split()), float(row["objective"]), row["standing"] == "proved"
        )
        for row in shared_rows("cases/expected.csv")
    ]


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cellplan-benchmark-") as folder:
        yield Path(folder)


def make_plant(out: Path, cells: int, parts: int, periods: int, seed: int = 0) -> Path:
    """A synthetic plant with 8 machines a cell, and its `planted-plan`."""
    arguments = map(str, (shared("tools/make_plant.py"), out, cells, parts, periods, seed))
    subprocess.run([sys.executable, *arguments], check=True)
    return out


def make_shop(out: Path, seed: int) -> Path:
    """A synthetic job shop, with no hidden cells."""
    subprocess.run([sys.executable, shared("tools/make_job_shop.py"), out, str(seed), str(seed)], check=True)
    return out


def copy_without(plant: Path, file: str, out: Path) -> Path:
    return Path(shutil.copytree(plant, out, ignore=shutil.ignore_patterns(file)))


def prepared(plant: Path, settings: Overrides = None) -> Plant:
    return prepare(read_plant(plant, settings))


def search_seconds(result: Result) -> float:
    return float(result["run"]["seconds"].item())


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float  # the most that the process held at once
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def timed(*command: object, env: dict[str, str] | None = None) -> Timed:
    """Run Python with those arguments, such as a script and its own. Memory is sampled at 100 Hz."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output, tempfile.TemporaryFile("w+") as errors:
        began, peak = time.perf_counter(), 0
        arguments = [sys.executable, *map(str, command)]
        process = psutil.Popen(
            arguments, stdout=output, stderr=errors, env=os.environ | (env or {}), cwd=ROOT
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{arguments} failed:\n{errors.read()}")
        return Timed(seconds, peak / 1e6, output.read())


def timed_command(*arguments: object, env: dict[str, str] | None = None) -> Timed:
    """Run `cellplan` with those arguments."""
    return timed("-m", "cellplan", *arguments, env=env)


def timed_solve(plant: Path, out: Path, time_limit: float, *options: object) -> Timed:
    return timed_command("solve", plant, "--out", out, "--json", "--time-limit", time_limit, *options)


def set_flags(overrides: Iterable[str]) -> list[str]:
    return [word for override in overrides for word in ("--set", override)]


def check_objective(plant: Path, plan: Path, objective: float, overrides: Iterable[str] = ()) -> None:
    """Raise unless the independent checker gives the written plan that objective."""
    checked = timed(shared("tools/check_plan.py"), plant, plan, *overrides).json["objective"]
    if abs(checked - objective) > 1e-6 * objective:
        raise RuntimeError(f"{plant.name} reports {objective}, but costs {checked}")


def time_and_memory(runs: Sequence[Timed]) -> tuple[str, str]:
    """The median seconds, and the highest memory in MB."""
    return f"{median(run.seconds for run in runs):.1f}", f"{max(run.megabytes for run in runs):,.0f}"


def gap_columns(gaps: Sequence[float]) -> tuple[str, str, str]:
    """How many seeds reach the best known, their mean gap, and the worst."""
    return f"{sum(gap < 1e-9 for gap in gaps)} of {len(gaps)}", f"{fmean(gaps):z.3%}", f"{max(gaps):z.3%}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is made."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
