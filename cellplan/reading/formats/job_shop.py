"""The text format of job-shop benchmarks: 'jobs machines', then a line of machine-time pairs for each job.

The literature's machine-part matrices start with two numbers as well. Their other lines tell them apart.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault, refuse
from cellplan.cellcore.base.text import counted
from cellplan.reading import limits
from cellplan.reading.formats.encoding import read_text
from cellplan.reading.formats.sheet import HEAD_ROWS, STORED_NUMBER, Row, Sheet, columns_of

Lines = list[tuple[int, list[str]]]
"""The words of each line that has any, after the line's number."""

_WHOLE, _TIME = re.compile(r"[0-9]{1,9}"), re.compile(r"[0-9]{1,12}(\.[0-9]+)?")
_MOST_LINES_ABOVE = 10  # OR-Library's instances have a name and a description


def may_be_job_shop(text: Sheet) -> bool:
    """Whether the first rows hold the sizes, or nothing but comments."""
    lines = _lines("\n".join(map((text.separator or " ").join, text.head)))
    return _are_sizes(lines[0][1]) if lines else len(text.head) == HEAD_ROWS


def job_shop_sheets(path: Path, code_page: str | None) -> list[Sheet]:
    """The plant's tables, or none if the file is no job shop. A job is a part with a demand of one."""
    text = read_text(path, code_page or "latin-1", [])  # only comments can hold letters
    lines = _lines(text)
    if not lines or not _are_sizes(lines[0][1]):
        return []
    (first_line, sizes), *lines = lines
    jobs, machines = map(int, sizes)
    # The first row below the header of a tab-separated table may be two numbers too.
    if not _hold_pairs(lines, jobs, machines) or (first_line > 1 and len(lines) != jobs and "\t" in text):
        return []
    source = str(path)
    limits.within_limit(jobs, limits.PARTS, "jobs", source)
    limits.within_limit(machines, limits.MACHINES, "machines", source)
    used = {int(word) for _, words in lines for word in words[::2] if _WHOLE.fullmatch(word)}
    first = int(machines in used and 0 not in used)
    numbers = range(first, first + machines)
    refuse(list(_faults(lines, jobs, numbers, source))[:MOST_FAULTS_OF_A_KIND])
    steps = [
        (f"J{job}", str(step), f"M{int(machine)}", STORED_NUMBER * ("." in minutes) + minutes)
        for job, (_, words) in enumerate(lines, 1)
        for step, (machine, minutes) in enumerate(zip(words[::2], words[1::2], strict=True), 1)
    ]
    tables: dict[str, list[Row]] = {
        "routings": [("part", "step", "machine", "run_minutes"), *steps],
        "demand": [("part", "period", "quantity"), *((f"J{job + 1}", "1", "1") for job in range(jobs))],
        "machines": [("machine",), *((f"M{number}",) for number in numbers)],
    }
    notice = (
        f"{path.name} was read as a job shop of {counted(jobs, 'job')} on {counted(machines, 'machine')}: "
        "each job is a part with a demand of one, and times are minutes."
    )
    return [_sheet(source, name, rows, notice) for name, rows in tables.items()]


def _sheet(source: str, name: str, rows: list[Row], notice: str) -> Sheet:
    # The word 'data' ranks it below a file of the table's own name, so that one can stand beside it.
    return Sheet(
        source,
        (f"{name} data",),
        rows[:2],
        lambda positions, _: columns_of(iter(rows[1:]), positions),
        first_row=0,
        notices=[notice],
    )


def _lines(text: str) -> Lines:
    """Without comments, rules, a description above the sizes, and the '-1 -1' that may end a job."""
    bare = (re.sub(r"#.*|^\s*(\+{3,}|```).*|(\s-1){1,2}\s*$", "", line) for line in text.split("\n"))
    lines = [(number, words) for number, line in enumerate(bare, 1) if (words := line.split())]
    above = (place for place, (_, words) in enumerate(lines[:_MOST_LINES_ABOVE]) if _TIME.fullmatch(words[0]))
    first = next(above, 0)
    # Words above two columns of numbers are a table's header.
    return lines if all(len(words) <= 2 for _, words in lines[first:]) else lines[first:]


def _are_sizes(words: list[str]) -> bool:
    return len(words) == 2 and all(_WHOLE.fullmatch(word) and int(word) for word in words)


def _hold_pairs(lines: Lines, rows: int, columns: int) -> bool:
    """Whether the lines are jobs rather than the rows of a matrix, even if either has a few faults."""
    numeric = [[float(word) for word in words if _TIME.fullmatch(word)] for _, words in lines]
    if sum(map(len, numeric)) < 0.9 * sum(len(words) for _, words in lines):
        return False
    seen, unlike_matrix, unlike_job = set(), 0, 0
    for first, *rest in filter(None, numeric):
        is_row = 1 <= first <= rows and first not in seen and all(1 <= part <= columns for part in rest)
        unlike_matrix += not is_row
        unlike_job += len(rest) % 2 == 0 or max([first, *rest[1::2]]) > columns
        seen.add(first)
    return unlike_job < unlike_matrix


def _faults(lines: Lines, jobs: int, machines: range, source: str) -> Iterator[Fault]:
    if len(lines) != jobs:
        yield Fault(
            f"this job shop lists {counted(len(lines), 'job')}, but its first line says {jobs}.", source
        )
    for number, words in lines:
        if len(words) % 2:
            yield Fault("a job needs a machine and a time for each step, and one is missing.", source, number)
            continue
        for word in words[::2]:
            if not _WHOLE.fullmatch(word) or int(word) not in machines:
                known = f"they are numbered from {machines[0]} to {machines[-1]}"
                yield Fault(f"found '{word[:20]}' for a machine, but {known}.", source, number)
        for word in words[1::2]:
            if not _TIME.fullmatch(word):
                yield Fault(f"found '{word[:20]}' for a time.", source, number)
