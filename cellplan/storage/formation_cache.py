"""Periods' formations, kept by content, so that a change to one period recomputes that period only."""

import hashlib
import io
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from cellplan import cellcore
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Formation
from cellplan.storage.durable import replace_file

MOST_FORMATIONS = 2000


@dataclass(frozen=True)
class FormationCache:
    """It holds plain arrays, as pickles would let whoever can write to a store run code."""

    folder: Path

    def get(self, period_plant: Plant) -> Formation | None:
        file = self._file(period_plant)
        try:
            with np.load(io.BytesIO(file.read_bytes()), allow_pickle=False) as stored:
                arrays: dict[str, Any] = dict(stored)
            names = tuple(arrays.pop("cell_names").tolist())
            placed = {
                field.name: arrays.pop(field.name) for field in fields(Placement) if field.name in arrays
            }
            file.touch()
            return Formation(Plan(Placement(names, **placed), **arrays))
        except (OSError, EOFError, ValueError, BadZipFile):
            return None

    def put(self, period_plant: Plant, formation: Formation) -> None:
        if formation.plan is None or formation.cut_short:
            return
        plan, content = formation.plan, io.BytesIO()
        arrays = {f.name: getattr(part, f.name) for part in (plan, plan.placement) for f in fields(part)}
        del arrays["placement"]
        np.savez(content, **{name: values for name, values in arrays.items() if values is not None})
        with suppress(OSError):  # a cache is never worth a failed run
            replace_file(self._file(period_plant), content.getvalue())

    def trim(self) -> None:
        """Forget those that have gone unused the longest."""
        files = sorted(self.folder.glob("*.npz"), key=lambda file: file.stat().st_mtime)
        for file in files[:-MOST_FORMATIONS]:
            file.unlink()

    def _file(self, period_plant: Plant) -> Path:
        key = hashlib.sha256((search_digest() + period_plant.fingerprint()).encode()).hexdigest()
        return self.folder / f"{key[:32]}.npz"


@cache
def search_digest() -> str:
    """A digest of the core's source. Installs with different digests may give different plans."""
    sources = sorted(Path(cellcore.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(file.read_text(encoding="utf-8") for file in sources).encode()).hexdigest()
