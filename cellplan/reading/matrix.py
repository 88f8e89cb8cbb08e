"""Machine-part matrices: the literature's lists of numbers, and 0/1 tables with names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault, input_error, refuse
from cellplan.cellcore.base.text import counted, listed, plain_words
from cellplan.cellcore.plant.settings.reading import InputSettings
from cellplan.reading import limits
from cellplan.reading.findings import Findings
from cellplan.reading.formats.encoding import read_text
from cellplan.reading.formats.sheet import Sheet
from cellplan.reading.headers import header_of
from cellplan.reading.table import Table, tidy_column
from cellplan.reading.totals import RULE, TOTAL, content_cells
from cellplan.reading.values.names import names
from cellplan.reading.vocabulary import ROUTINGS

_MARKS = {"x": 1, "✓": 1, "yes": 1, "true": 1, "-": 0, ".": 0, "no": 0, "false": 0}


@dataclass(frozen=True, eq=False)
class MatrixFile:
    source: str
    machines: list[str]
    parts: list[str]
    ones: pd.DataFrame  # part and machine, perhaps step, by the rows of the file

    def tables(self) -> dict[str, pd.DataFrame]:
        """One piece of each part, in one period."""
        idle = pd.DataFrame(
            {"part": pd.Index(self.parts).difference(pd.Index(self.ones["part"]), sort=False)}
        )
        tables = {
            "machines": pd.DataFrame({"machine": self.machines}),
            "routings": pd.concat([self.ones, idle.set_axis([0] * len(idle))]),
            "demand": pd.DataFrame({"part": self.parts, "period": "1", "quantity": 1.0}),
        }
        texts = ("part", "machine", "period")
        return {
            name: table.assign(**{c: table[c].astype("str").astype("category") for c in texts if c in table})
            for name, table in tables.items()
        }


def is_numbered_matrix(sheet: Sheet) -> bool:
    lines = (" ".join(row).partition("#")[0].strip() for row in sheet.head)
    first = next(filter(None, lines), None)
    commented = first is None and not sheet.is_blank
    return bool(sheet.separator) and (commented or bool(re.fullmatch(r"\d+\s+\d+", first or "")))


def read_numbered_matrix(path: Path, code_page: str | None) -> MatrixFile:
    """The first line is 'machines parts'; each other line is a machine's number and its parts' numbers."""
    source = str(path)
    text = read_text(path, code_page or "latin-1", [])  # only comments can hold letters
    lines = [
        (n, line.partition("#")[0].replace(",", " ").split()) for n, line in enumerate(text.split("\n"), 1)
    ]
    (first, sizes), *rows = [(number, words) for number, words in lines if words] or [(1, [])]
    if len(sizes) != 2 or not all(_is_number(size) and int(size) for size in sizes):
        raise input_error(
            "a matrix starts with its numbers of machines and of parts, as in '5 7'.", source, first
        )
    machines, parts = map(int, sizes)
    limits.within_limit(machines, limits.MACHINES, "machines", source)
    limits.within_limit(parts, limits.PARTS, "parts", source)
    faults, seen = [], set()
    for number, words in rows:
        for word, what, most in ((words[0], "machine", machines), *((w, "part", parts) for w in words[1:])):
            if not _is_number(word) or not 1 <= int(word) <= most:
                message = (
                    f"found '{word[:20]}' for a {what}, but the first line numbers them from 1 to {most}."
                )
                faults.append(Fault(message, source, number))
        if words[0].lstrip("0") in seen:
            faults.append(Fault(f"machine {words[0][:20]} is listed twice; keep one line.", source, number))
        seen.add(words[0].lstrip("0"))
    if len(rows) < machines:
        message = f"it lists {counted(len(rows), 'machine')}, but its first line says {machines}."
        faults.append(Fault(f"{message} Give each machine a line, even one with no parts.", source))
    refuse(faults[:MOST_FAULTS_OF_A_KIND])
    ones = pd.DataFrame(
        [(number, f"P{int(part)}", f"M{int(machine)}") for number, (machine, *used) in rows for part in used],
        columns=["row", "part", "machine"],
    )
    machine_names, part_names = (
        [f"{x}{n + 1}" for n in range(size)] for x, size in (("M", machines), ("P", parts))
    )
    return MatrixFile(source, machine_names, part_names, ones.drop_duplicates().set_index("row"))


def named_matrix_header(sheet: Sheet) -> int | None:
    """The place of the header in the sheet's head, if the rows below it hold little but ones and noughts."""
    counts = [sum(map(bool, map(str.strip, row))) for row in sheet.head]
    header = next((p for p, count in enumerate(counts) if count >= max(2, max(counts) - 1)), None)
    if header is None:
        return None
    rows = [[cell.strip() for cell in row] for row in sheet.head[header + 1 :] if "".join(row).strip()]
    first = min((next(p for p, cell in enumerate(row) if cell) for row in rows), default=0)
    columns = list(zip_longest(*rows, fillvalue=""))[first + 1 :]
    marks = [_mark(cell) for column in columns if not _is_remarks(column) for cell in column]
    plain = sum(mark in (0, 1) for mark in marks)
    stepped = (
        sum(mark is not None and mark <= 30 for mark in marks) == len(marks) and marks.count(0) > plain / 2
    )
    enough = len(rows) > 1 and len(sheet.head[header]) > first + 2 and 1 in marks
    mostly_marks = plain > 0.7 * len(marks) or (stepped and marks.count(0) > len(marks) / 4)
    return header if enough and mostly_marks else None


def read_named_matrix(sheet: Sheet, header: int, settings: InputSettings, findings: Findings) -> MatrixFile:
    """Cells are 1 or x; or else each part's cells are the numbers of its steps."""
    table = _marks_table(sheet, header, settings, findings)
    down, across = names(table, "names").astype("str").tolist(), list(table.across.values())
    table.fault_rows("names", table.empty("names"), "the row has no name.")
    table.fault_rows("names", table.cells["names"].duplicated().to_numpy() & ~table.empty("names"), _twice)
    for name in pd.Index(across)[pd.Index(across).duplicated()]:
        table.fault(sheet.first_row + header, name, _twice(name))
    marks = np.column_stack([_marks(table, column) for column in table.across])
    rows, places = np.nonzero(marks)
    by_machine = _rows_are_machines(table, down, across)
    ends = np.array(down, object)[rows], np.array(across, object)[places]
    ones = pd.DataFrame({"part": ends[by_machine], "machine": ends[not by_machine]}, table.cells.index[rows])
    if marks.max(initial=0) > 1:
        ones["step"] = marks[rows, places]
        if ones.duplicated(["part", "step"]).any():
            for place, column in enumerate(table.across):
                table.fault_rows(column, marks[:, place] > 1, lambda text: f"found {text}; write 1 or 0.")
        table.notice("its numbers were read as the order of each part's steps.")
    return MatrixFile(sheet.source, *((down, across) if by_machine else (across, down)), ones.dropna())


def _marks_table(sheet: Sheet, header: int, settings: InputSettings, findings: Findings) -> Table:
    labels = [cell.strip() for cell in sheet.head[header]]
    texts = sheet.load(range(len(labels)), header)
    findings.notices += sheet.notices
    columns = [tidy_column(text, sheet.row_numbers(header, len(text)))[0] for text in texts]
    corner = next(place for place, column in enumerate(columns) if column.notna().any())
    places = {"names": corner} | {
        f"across {place}": place
        for place in range(corner + 1, len(labels))
        if (labels[place] or columns[place].notna().any()) and not re.fullmatch(TOTAL, labels[place])
    }
    remarks = [name for name, p in places.items() if p > corner and _is_remarks(columns[p].cat.categories)]
    unread = [f"'{labels[places.pop(name)]}'" for name in remarks]
    cells = pd.DataFrame({name: columns[place] for name, place in places.items()})
    headers = {name: header_of(labels[place]) for name, place in places.items()}
    across = {name: labels[place] for name, place in places.items() if name != "names"}
    table = Table("matrix", sheet.source, sheet.separator, cells, headers, settings, findings, across)
    if not across or "" in across.values():
        raise input_error("each column of a 0/1 table needs a name.", sheet.source, sheet.first_row + header)
    if unread:
        table.notice(f"did not read {listed(unread)}.")
    table.keep((content_cells(table) > 0) & ~table.matching("names", TOTAL))
    return table


def _marks(table: Table, column: str) -> np.ndarray:
    marks = np.array([_mark(text) for text in table.cells[column].cat.categories], float)
    table.fault_values(column, np.isnan(marks), lambda text: f"found '{text}'; write 1 or 0.")
    return table.spread(column, np.nan_to_num(marks), 0)


def _mark(text: str) -> int | None:
    whole = re.fullmatch(r"(\d{1,3})(?:[.,]0+)?(?:[eE]\+?0+)?|", text)
    return int(whole[1] or 0) if whole else _MARKS.get(text.casefold())


def _is_remarks(texts: Iterable[str]) -> bool:
    """A column of words, such as a description. A stray sign or an error among empty cells is not one."""
    words = [text for text in texts if text and not re.fullmatch(RULE, text)]
    return bool(words) and all(_mark(text) is None and re.match(r"[^#]*[^\W\d]{2}", text) for text in words)


def _rows_are_machines(table: Table, down: list[str], across: list[str]) -> bool:
    """Decided by the settings, then by names such as M1 and P1, then by a corner such as 'machine/part'."""
    if table.settings.matrix_rows:
        return table.settings.matrix_rows == "machines"
    corner = re.split(r"[/\\]", table.headers["names"].text)[0]
    opposite = {"part": "machine", "machine": "part"}
    # 'Part' in the corner may head the row of parts beside it, so the names themselves count for more.
    rows = _named(down) or opposite.get(_named(across) or "") or _named([corner])
    if not rows:
        table.notice('its rows were read as machines. If they are parts, set input.matrix_rows = "parts".')
    return rows != "part"


def _named(labels: list[str]) -> str | None:
    """'part' or 'machine', if all the labels say so."""
    meant: set[str | None] = set()
    for word in {re.sub(r"[\d ]", "", plain_words(str(label))) for label in labels}:
        columns = [
            column for column, _ in ROUTINGS.meanings.get({"m": "machine", "p": "part"}.get(word, word), ())
        ]
        meant.add(next((column for column in columns if column in ("part", "machine")), None))
    return meant.pop() if len(meant) == 1 else None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch("[0-9]{1,9}", word))


def _twice(name: str) -> str:
    return f"'{name}' is listed twice; keep one."
