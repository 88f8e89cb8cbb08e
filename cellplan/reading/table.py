"""A table of text, under our column names.

Each column is categorical, so that ten million rows cost only as much converting as their distinct values.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.plant.remarks import Tally
from cellplan.cellcore.plant.settings.reading import InputSettings
from cellplan.reading.findings import Findings
from cellplan.reading.formats.sheet import STORED_NUMBER, title_of
from cellplan.reading.headers import Header

Message = str | Callable[[str], str]  # a function is given the cell's text
LONGEST_SHOWN = 60
_BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(eq=False)
class Table:
    kind: str
    source: str
    separator: str | None
    cells: pd.DataFrame  # by the row numbers that the user sees; null where empty
    headers: dict[str, Header]
    settings: InputSettings
    findings: Findings
    across: dict[str, str] = field(default_factory=dict)  # the labels of columns that are periods or steps
    peers: Sequence["Table"] = ()  # the other tables of the plant
    shown_as_percent: Collection[str] = ()  # the columns that its workbook formats so
    tallies: list[Tally] = field(default_factory=list)  # of the rows that were left out

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def distinct(self, column: str) -> pd.Series:
        return pd.Series(self._coded(column).categories, dtype="str")

    def spread(self, column: str, values: ArrayLike, empty: Any = np.nan) -> np.ndarray:
        """A value for each row, from one for each of the column's `distinct` texts."""
        return _spread(self._coded(column), values, empty)

    def rows_with(self, column: str, chosen: ArrayLike) -> Bools:
        return self.spread(column, np.asarray(chosen, bool), False)

    def empty(self, column: str) -> Bools:
        return self._coded(column).codes < 0

    def holding(self, column: str, text: str) -> Bools:
        coded = self._coded(column)
        return _spread(coded, coded.categories == text, False)

    def matching(self, column: str, pattern: str) -> Bools:
        """The rows whose whole text the pattern matches."""
        coded = self._coded(column)
        texts = pa.array(coded.categories.array, pa.large_string())
        return _spread(coded, pc.match_substring_regex(texts, f"^(?:{pattern})$"), False)

    def count(self, test: Callable[[str], Bools], columns: Iterable[str] | None = None) -> Ints:
        """For each row, in how many columns the test holds."""
        counts = np.zeros(len(self.cells), np.int16)
        for column in self.cells.columns if columns is None else columns:
            counts += test(column)
        return counts

    def filled(self, columns: Iterable[str] | None = None) -> Ints:
        """For each row, how many of its cells are not empty."""
        return self.count(lambda name: ~self.empty(name), columns)

    def quiet(self) -> Self:
        """The same table with findings of its own, for a reading whose faults are not to be reported."""
        return replace(self, findings=Findings())

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self.cells = pd.DataFrame({name: compact(values[rows]) for name, values in self.cells.items()})

    def fault(self, row: int | None, column: str | None, message: str) -> None:
        header = self.headers[column].text or None if column in self.headers else column
        self.findings.faults.append(Fault(message, self.source, row, header))

    def fault_rows(
        self, column: str, rows: Bools, message: Message, most: int = MOST_FAULTS_OF_A_KIND
    ) -> None:
        if not len(places := np.flatnonzero(rows)):
            return
        for row, text in self.cells[column].iloc[places[:most]].items():
            self.fault(int(str(row)), column, message if isinstance(message, str) else message(shown(text)))
        if len(places) > most > 1:
            self.fault(None, column, f"the same in {counted(len(places) - most, 'more row')}.")

    def fault_values(self, column: str, wrong: ArrayLike, message: Message) -> None:
        if np.any(wrong):
            self.fault_rows(column, self.rows_with(column, wrong), message)

    def fault_once(self, column: str, wrong: ArrayLike, message: Message) -> None:
        """Report only the first wrong row, because one setting will mend them all."""
        self.fault_rows(column, self.rows_with(column, wrong), message, most=1)

    def fault_labels(self, column: str, labels: Collection[str], message: str) -> None:
        """Report once on labels that stand in the column, or that head the columns of a wide table."""
        if column in self:
            self.fault_once(column, self.distinct(column).isin(labels), message)
        else:
            self.fault(None, None, message)

    def require(self, column: str) -> None:
        self.fault_rows(column, self.empty(column), "it is empty; fill it, or delete the row.")

    def notice(self, message: str, column: str | None = None) -> None:
        where = f", column {self.headers[column].text}" if column else ""
        self.findings.notices.append(f"{title_of(self.source)}{where}: {message}")

    def warn(self, message: str, column: str | None = None) -> None:
        """Say that the loads may be wrong. It names no file, as it stays with the table in a store."""
        where = f", column {self.headers[column].text}" if column else ""
        self.findings.warn(self.kind, f"The {self.kind} table{where}: {message}")

    def _coded(self, column: str) -> pd.Categorical:
        return cast(pd.Categorical, self.cells[column].array)


def _spread(coded: pd.Categorical, values: ArrayLike, empty: Any) -> np.ndarray:
    return np.asarray(np.append(np.asarray(values), empty)[coded.codes])


def other_column(position: int) -> str:
    """The name of a column that is loaded only to filter by it, or to judge whether it matters."""
    return f"other {position}"


def shown(text: str) -> str:
    text = text.removeprefix(STORED_NUMBER)
    return text if len(text) <= LONGEST_SHOWN else f"{text[:LONGEST_SHOWN]}…"


def tidy_column(texts: pa.ChunkedArray, index: pd.Index) -> tuple[pd.Series, list[str]]:
    """The column without outer spaces, in one Unicode form; and the texts that had such spaces."""
    encoded = pc.dictionary_encode(texts).combine_chunks()
    raw = encoded.dictionary
    trimmed = pc.utf8_trim(raw, _BLANKS)
    padded = trimmed.filter(pc.and_(pc.not_equal(raw, trimmed), pc.not_equal(trimmed, "")))
    # ="00123" is how an export keeps a spreadsheet from dropping the zeros.
    bare = pc.replace_substring_regex(trimmed, r'^="(.*)"$', r"\1")
    tidy = pc.if_else(pc.equal(bare, ""), None, bare)
    if not pc.all(pc.string_is_ascii(bare), min_count=0).as_py():
        tidy = [text and normalize("NFC", text) for text in tidy.to_pylist()]
    codes = encoded.indices.fill_null(-1).to_numpy()
    return categorical(codes, tidy, index), padded[:100].to_pylist()


def categorical(codes: np.ndarray, texts: pd.Series | Sequence[str | None], index: pd.Index) -> pd.Series:
    """The texts at `codes`, where -1 is null. The texts may repeat, or be null."""
    # pa.array would take even an Arrow array apart, value by value.
    array = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.large_string(), from_pandas=True)
    merged = pc.dictionary_encode(array.cast(pa.large_string()))
    if isinstance(merged, pa.ChunkedArray):
        merged = merged.combine_chunks()
    places = np.append(merged.indices.fill_null(-1).to_numpy(), np.int32(-1))
    categories = pd.Index(merged.dictionary, dtype="str")
    return pd.Series(pd.Categorical.from_codes(places[codes], categories, validate=False), index, copy=False)


def renamed(values: pd.Series, texts: pd.Series | Sequence[str | None]) -> pd.Series:
    """A categorical column with another text for each of its categories."""
    return categorical(values.cat.codes.to_numpy(), texts, values.index)


def uses(values: pd.Series) -> np.ndarray:
    """How many rows hold each category."""
    codes = values.cat.codes.to_numpy()
    return np.bincount(codes[codes >= 0], minlength=len(values.cat.categories))


def compact(values: pd.Series) -> pd.Series:
    return renamed(values, pd.Series(values.cat.categories).where(uses(values) > 0))
