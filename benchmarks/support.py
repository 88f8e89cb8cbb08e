"""What the benchmarks share: the data, timed commands and Markdown tables."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from cellplan.cellcore.plant.settings import parse_override

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"


class MissingDataError(Exception):
    """Skips the rest of a benchmark."""


def shared(path: str) -> Path:
    if not SHARED.is_dir():
        raise MissingDataError
    return SHARED / path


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
    with shared("cases/expected.csv").open(encoding="utf-8") as file:
        return [
            Case(
                row["case"],
                tuple(row["overrides"].split()),
                float(row["objective"]),
                row["standing"] == "proved",
            )
            for row in csv.DictReader(file)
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


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float  # the most that the process held at once
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def timed(*command: object, env: dict[str, str] | None = None) -> Timed:
    """Run Python with those arguments, such as -m cellplan --help. Memory is sampled at 100 Hz."""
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


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is made."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
