"""One spelling for names that differ only in case or spacing, and for labels of the same period."""

import re
from collections.abc import Hashable, Iterator
from unicodedata import normalize

import numpy as np
import pandas as pd

from cellplan.cellcore.base.periods import dates_of
from cellplan.cellcore.base.text import listed, plain_words
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.reading.table import renamed, uses

MATCHED_COLUMNS = ("part", "machine", "period", "route", "cell", "order", "scenario")
_NAMES_IN = {**{column: column for column in MATCHED_COLUMNS}, "parent": "part", "component": "part"}


class Spelling:
    """The first table to use a name decides how it is spelt; within a table, most rows do."""

    def __init__(self, stored: Inputs | None = None) -> None:
        self._spelt: dict[str, dict[Hashable, str]] = {column: {} for column in MATCHED_COLUMNS}
        self._changed: dict[str, str] = {}
        for name, table in stored.tables.items() if stored else ():
            for column in (column for column in _NAMES_IN if column in table and _decides(name, column)):
                kind = _NAMES_IN[column]
                for each in table[column].dropna().unique().tolist():
                    self._spelt[kind].setdefault(_key(kind, each), each)

    def prefer(self, column: str, name: str, also: str | None = None) -> None:
        """Make `name` the spelling of itself and of `also`, replacing any that was learnt."""
        self._spelt[column] |= {_key(column, each): name for each in (name, also or name)}

    def known(self, column: str) -> list[str]:
        return list(dict.fromkeys(self._spelt[column].values()))

    def of(self, column: str, name: str) -> str:
        spelt = self._spelt[column].get(_key(column, name), name)
        if spelt != name:
            self._changed[name] = spelt
        return spelt

    def respelt(self, frame: pd.DataFrame, table: str = "") -> pd.DataFrame:
        """`frame` has categorical names."""
        columns: dict[str, pd.Series] = {}
        for column in (column for column in _NAMES_IN if column in frame):
            names, kind = frame[column].cat.categories.tolist(), _NAMES_IN[column]
            known, spelt = self._spelt[kind], list(names)
            look_up = known.setdefault if _decides(table, column) else known.get
            for place in np.argsort(-uses(frame[column]), kind="stable").tolist():
                spelt[place] = look_up(_key(kind, names[place]), names[place])
            if spelt != names:
                self._changed |= {name: new for name, new in zip(names, spelt, strict=True) if name != new}
                columns[column] = renamed(frame[column], spelt)
        return frame.assign(**columns)

    def notices(self) -> Iterator[str]:
        if pairs := listed(f"'{name}' as '{spelt}'" for name, spelt in self._changed.items()):
            yield f"Names that differ only in case or form were matched: read {pairs}."
        for column in ("machine", "cell"):
            alike: dict[str, list[str]] = {}
            for name in self.known(column):
                alike.setdefault(plain_words(name), []).append(f"'{name}'")
            if twins := listed(" / ".join(names) for names in alike.values() if len(names) > 1):
                yield f"These were read as different {column}s, though their names are nearly one: {twins}."


def _decides(table: str, column: str) -> bool:
    """A calendar's days and weeks are not the plant's periods."""
    return (table, column) != ("calendar", "period")


def _key(column: str, name: str) -> Hashable:
    plain = " ".join(normalize("NFKC", name).casefold().split())
    if plain.endswith(".0") and plain[:-2].isdecimal():  # as pandas writes whole numbers beside a gap
        plain = plain[:-2]
    if column != "period":
        return plain
    return dates_of(name) or re.sub(r"(?<=[a-z]) ?0*(?=\d)", "", plain)  # P01 is P1
