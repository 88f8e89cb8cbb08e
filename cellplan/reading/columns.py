"""Which row of a sheet is the header, and which of its cells are which of our columns."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from cellplan.cellcore.base.errors import Fault, did_you_mean
from cellplan.cellcore.base.periods import dates_of, place_in_year
from cellplan.cellcore.base.text import plain_words
from cellplan.cellcore.plant.status import Status, status_of_order, status_of_routing
from cellplan.reading.formats.sheet import STORED_NUMBER, Row, Sheet
from cellplan.reading.headers import (
    MINUTES_IN,
    PIECE_WORDS,
    Header,
    header_of,
    header_words,
    is_unit,
    line_header,
)
from cellplan.reading.values.days import looks_like_date
from cellplan.reading.values.flags import FLAGS
from cellplan.reading.vocabulary import (
    BOM,
    CALENDAR,
    NAME_COLUMNS,
    ONLY_KEPT,
    ORDER_KINDS,
    PLANT_KINDS,
    ROUTINGS,
    TABLE_NAMES,
    TIME_COLUMNS,
    Kind,
)

MAPPED = -1  # the tier of a header that the settings name

# `[columns]` may give a time's unit with its name.
_OUR_NAMES = {column: column for kind in PLANT_KINDS for column in kind.columns} | {
    f"{time}_{unit}": f"{time}_minutes"
    for time in ("run", "setup", "labour", "mtbf")
    for unit in ("seconds", "hours")
}
_NUMBERED_PERIOD = re.compile(r"((p|t|y|m|fy|per|period|year|yr|month|periode|jahr) )?\d{1,6}( \d{4})?")
_MEASURE = r"(?:qty|quantity|demand|forecast|fcst|volume|actuals?|budget|plan|hours)"
_AROUND_A_PERIOD = re.compile(rf"(?i)^{_MEASURE}[\s_:-]+|[\s_:-]+{_MEASURE}$|\s*[(\[]\D*$")
_STEP_HEADER = re.compile(r"(op|operation|step|machine|workcenter)\d+")
_HAVE_NO_UNIT = ("scrap", "yield", "efficiency", "alternate", "outside", "active", "cancelled")
_FIRST_WILL_DO = (*ONLY_KEPT, "site", "unit", "level", "outside", "active")
# A header of a low tier, such as 'From', 'State' or 'Obsolete', needs values of its kind.
_LOOKS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("valid_from", "valid_to"), lambda text: dates_of(text) or looks_like_date(text)),
    **dict.fromkeys(("active", "cancelled"), lambda text: text.lower() in FLAGS),
    "unit": lambda text: text[0].isalpha(),
    "scrap": re.compile(r"[\d.,]+ ?%?").fullmatch,
    "status": lambda text: (
        text.isdigit() or {status_of_order(text), status_of_routing(text)} != {Status.UNKNOWN}
    ),
}
_STEP_VALUE = re.compile(r"\W*(op|step)?[\s.]*\d.{0,8}", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    position: int
    header: Header
    tier: float = 0


@dataclass(frozen=True, eq=False)
class Match:
    """A sheet, read as one kind of table."""

    sheet: Sheet
    kind: Kind
    header_row: int  # its place in the sheet's head; a row of units counts as part of the header
    headers: Row
    columns: dict[str, Column] = field(default_factory=dict)
    across: dict[int, str] = field(default_factory=dict)  # a column a period, or a column a step
    ambiguous: dict[str, list[str]] = field(default_factory=dict)  # equally good headers, by column

    @property
    def missing(self) -> list[str]:
        given = {*self.columns, *(("period", "quantity", "hours", "sequence") if self.across else ())}
        return [need.split("|")[0] for need in self.kind.required if not given & set(need.split("|"))]

    @property
    def unread(self) -> list[str]:
        read = {*self.across, *(column.position for column in self.columns.values())}
        return [text for place, text in enumerate(self.headers) if text and place not in read]


class ColumnFinder:
    def __init__(self, mappings: Mapping[str, object], source: str | None = None) -> None:
        """`mappings` is the `[columns]` section, from the file `source`."""
        self.source = source
        self.faults: list[Fault] = []
        self.known_periods: set[str] = set()
        self.mapped: dict[str | None, dict[str, str]] = {None: {}}
        for key, value in mappings.items():
            if not isinstance(value, Mapping):
                self._map(None, key, str(value))
            elif key in TABLE_NAMES:
                for left, right in value.items():
                    self._map(key, left, str(right))
            else:
                self._fault(f"[columns.{key}] is not for any table.{did_you_mean(key, TABLE_NAMES)}")

    def match(self, sheet: Sheet, kind: Kind) -> Match:
        """The header is the row that names the most columns; titles and export details may stand above it."""
        rows = [[cell.removeprefix(STORED_NUMBER).strip() for cell in row] for row in sheet.head]
        mapped = self.mapped[None] | self.mapped.get(kind.name, {})
        matches = [
            _match_row(Match(sheet, kind, place, row), rows[place + 1 :], mapped)
            for place, row in enumerate(rows)
            if any(row) and (place == 0 or sheet.first_row > 0 or not rows[0][0].isidentifier())
        ]
        matches = [self._with_columns_across(match, rows) for match in matches]
        best = max(matches, key=_header_score, default=Match(sheet, kind, 0, []))
        return _with_units_below(best, rows)

    def unused_mappings(self, matches: list[Match]) -> Iterator[str]:
        found = {header_of(text).whole for match in matches for text in match.headers}
        for table, mapped in self.mapped.items():
            for ours, theirs in mapped.items():
                homes = [kind.name for kind in PLANT_KINDS if _OUR_NAMES[ours] in kind.columns]
                if theirs and table not in (None, *homes):
                    yield (
                        f"[columns.{table}] gives '{theirs}' as {ours}, but the {table} table has no "
                        f"such column, so it was not read. Put it in a {' or '.join(homes)} table."
                    )
                elif theirs and header_of(theirs).whole not in found:
                    yield f"[columns] gives '{theirs}' as {ours}, but no table has that header."

    def _map(self, table: str | None, left: str, right: str) -> None:
        if left not in _OUR_NAMES and right not in _OUR_NAMES:
            hint = did_you_mean(left, _OUR_NAMES) or did_you_mean(right, _OUR_NAMES)
            self._fault(f"[columns] has {left} = \"{right}\", but there is no column '{left}'.{hint}")
        else:
            ours, theirs = (left, right) if left in _OUR_NAMES else (right, left)
            self.mapped.setdefault(table, {})[ours] = theirs

    def _fault(self, message: str) -> None:
        self.faults.append(Fault(message, self.source))

    def _with_columns_across(self, match: Match, rows: list[list[str]]) -> Match:
        key, value = ("machine", "hours") if match.kind is CALENDAR else ("part", "quantity")
        if key not in match.columns or not match.missing:
            return match
        free = dict(enumerate(match.headers))
        del free[match.columns[key].position]
        if match.kind is ROUTINGS:
            steps = {
                place: text for place, text in free.items() if _STEP_HEADER.fullmatch(header_of(text).whole)
            }
            return replace(match, across=steps if len(steps) > 1 else {})
        if match.kind not in (*ORDER_KINDS, CALENDAR) or match.columns.keys() & {"period", "date"}:
            return match
        labels = {place: _AROUND_A_PERIOD.sub("", text) for place, text in free.items()}
        periods = {place: label for place, label in labels.items() if self._is_period(label)}
        if not periods or (value in match.columns and len(periods) < 2):
            return match
        above = rows[match.header_row - 1] if match.header_row else []
        columns = {name: column for name, column in match.columns.items() if name != value}
        return replace(match, columns=columns, across=_with_years_above(periods, above))

    def _is_period(self, label: str) -> bool:
        numbered = _NUMBERED_PERIOD.fullmatch(plain_words(label))
        dated = dates_of(label) or place_in_year(label) or looks_like_date(label)
        return bool(numbered or dated or label.casefold() in self.known_periods)


def _header_score(match: Match) -> tuple[float, ...]:
    surest = min((column.tier for column in match.columns.values()), default=0)
    filled = sum(map(bool, match.headers)) if match.columns else min(2, sum(map(bool, match.headers)))
    return -len(match.missing), len(match.columns) + bool(match.across), filled, -surest


def _match_row(match: Match, below: list[list[str]], mapped: dict[str, str]) -> Match:
    """Each header is at most one column, and each column takes its surest header."""
    offers = [
        (column, name)
        for position, text in enumerate(match.headers)
        if text
        for name, column in _offers(match.kind, position, text, mapped)
        if column.tier == MAPPED or _values_fit(name, column, below)
    ]
    if match.kind is BOM:
        offers = _of_a_bill(offers)
    switched_off = {_OUR_NAMES[ours] for ours, theirs in mapped.items() if not theirs}
    columns: dict[str, Column] = {}
    ambiguous: dict[str, list[str]] = {}
    # A sequence stands in for the machine and the step, so it is chosen last.
    for column, name in sorted(
        offers, key=lambda offer: (offer[0].tier > MAPPED, offer[1] == "sequence", offer[0].tier)
    ):
        if name in switched_off or (name == "sequence" and "machine" in columns):
            continue
        if name == "sequence" and name not in columns:
            columns = {other: c for other, c in columns.items() if c.position != column.position}
        if any(taken.position == column.position for taken in columns.values()):
            continue
        if name not in columns:
            columns[name] = column
        elif columns[name].tier == column.tier and name not in _FIRST_WILL_DO:
            ambiguous.setdefault(name, [columns[name].header.text]).append(column.header.text)
    if "copies" in columns and columns["copies"].header.whole == "maximum" and "Name" not in match.headers:
        del columns["copies"]  # only frePPLe means copies by it
    if match.kind is ROUTINGS:
        columns = _unit_columns(match.headers, columns, below) | columns
    return replace(match, columns=columns, ambiguous=ambiguous)


def _of_a_bill(offers: list[tuple[Column, str]]) -> list[tuple[Column, str]]:
    """Settle whether headers such as 'Item' and 'Quantity' are the parent's or the component's."""
    if any(name == "component" and line_header(column.header.text) for column, name in offers):
        of_lines = ("component", "quantity", "unit", "conversion", "scrap", "yield")
        renamed = [
            (column, "per" if name == "quantity" and column.tier != MAPPED else name)
            if not line_header(column.header.text)
            else (column, name)
            for column, name in offers
        ]
        return [
            (column, name)
            for column, name in renamed
            if column.tier == MAPPED
            or name == "scrap"
            or bool(line_header(column.header.text)) == (name in of_lines)
        ]
    items = {column.position for column, name in offers if name == "component"}
    either = items & {column.position for column, name in offers if name == "parent"}
    others = {column.position for column, name in offers if name == "parent"} - either
    if any(name == "level" for _, name in offers) and items == either and not others:
        return [(column, name) for column, name in offers if name != "parent" or column.tier == MAPPED]
    return offers


def _offers(kind: Kind, position: int, text: str, mapped: dict[str, str]) -> Iterator[tuple[str, Column]]:
    header = header_of(text)
    for ours, theirs in mapped.items():
        if _OUR_NAMES[ours] in kind.columns and theirs and _same_header(theirs, text):
            named = header.unit.minutes or header_of(ours).unit.minutes
            unit = replace(header.unit, minutes=named, unknown="")
            yield _OUR_NAMES[ours], Column(position, replace(header, unit=unit), MAPPED)
    yield from _meanings(kind, position, header)
    if bare := line_header(text):  # a line's own date or status counts before its order's
        own = replace(header_of(bare), text=header.text)
        for name, column in _meanings(kind, position, own):
            yield name, replace(column, tier=max(column.tier, 1) - 0.5)


def _meanings(kind: Kind, position: int, header: Header) -> Iterator[tuple[str, Column]]:
    is_time = bool(header.unit.minutes or header.unit.clock)
    for name, tier in kind.meanings.get(header.whole, ()):
        yield name, Column(position, header, tier)
    if header.unbracketed != header.whole:
        for name, tier in kind.meanings.get(header.unbracketed, ()):
            if not (is_time and name in NAME_COLUMNS):
                yield name, Column(position, header, max(tier, 1))
    for key in {header.unitless, header.unitless + "time" * is_time} - {header.whole, header.unbracketed}:
        for name, tier in kind.meanings.get(key, ()):
            if name not in NAME_COLUMNS and (key == header.unitless or name in TIME_COLUMNS):
                yield name, Column(position, header, max(tier, 1))


def _same_header(theirs: str, text: str) -> bool:
    key = header_of(theirs).whole
    return key in (header_of(text).whole, header_of(text).unbracketed) if key else theirs.strip() == text


def _values_fit(name: str, column: Column, below: list[list[str]]) -> bool:
    """'Operation' may number the steps or name them, and 'Machines' may hold one machine or a sequence."""
    if name in _HAVE_NO_UNIT and column.tier:  # 'Scrap (pcs)' is no share, and 'Outside Days' no flag
        unit, words = column.header.unit, header_words(column.header.text).split()
        if unit.minutes or unit.calendar or {*PIECE_WORDS, "qty"} & set(words):
            return False
    if column.tier > 1 and name in _LOOKS:
        values = _values(column.position, below)[:20]
        return not values or any(map(_LOOKS[name], values))
    if name == "step" and column.tier > 1:
        values = _values(column.position, below)
        return sum(bool(_STEP_VALUE.fullmatch(value)) for value in values) >= len(values) / 2
    if name == "machine" and column.header.whole == "machines":
        values = _values(column.position, below)
        return not any(re.search(r"[-,;>→].*[-,;>→]", value) for value in values)
    return True


def _unit_columns(headers: Row, columns: dict[str, Column], below: list[list[str]]) -> dict[str, Column]:
    """A column called 'Unit' that holds units of time is for the time on its left, or else for all times."""
    units = [
        Column(position, header_of(text), 1)
        for position, text in enumerate(headers)
        if header_of(text).whole in ("unit", "un", "uom", "units", "einheit")
        and any(value.casefold() in MINUTES_IN.keys() - {"m"} for value in _values(position, below))
    ]
    if len(units) == 1:
        return {"time_unit": units[0]}
    return {
        f"{time}_unit": unit
        for time in ("run", "setup")
        for unit in units
        if f"{time}_minutes" in columns and unit.position == columns[f"{time}_minutes"].position + 1
    }


def _values(position: int, rows: list[list[str]]) -> list[str]:
    return [row[position] for row in rows if position < len(row) and row[position]]


def _with_years_above(periods: dict[int, str], above: Row) -> dict[int, str]:
    """Months under a row of years, where each year is written once."""
    years = {place: text for place, text in enumerate(above) if re.fullmatch(r"20\d\d", text)}
    if not years or min(years) > min(periods) or not all(map(place_in_year, periods.values())):
        return periods
    return {
        place: f"{label} {years[max(p for p in years if p <= place)]}" for place, label in periods.items()
    }


def _with_units_below(match: Match, rows: list[list[str]]) -> Match:
    below = dict(enumerate(rows[match.header_row + 1])) if match.header_row + 1 < len(rows) else {}
    cells = {name: below.get(column.position, "") for name, column in match.columns.items()}
    measures = [cell for name, cell in cells.items() if name not in NAME_COLUMNS and cell.strip("-–—")]
    named = any(len(plain_words(cell)) == 1 for name, cell in cells.items() if name in NAME_COLUMNS)
    if not measures or named or not all(map(is_unit, cells.values())):
        return match
    columns = {
        name: replace(
            column, header=replace(column.header, unit=header_of(f"{column.header.text} ({cell})").unit)
        )
        if (cell := cells[name].strip("()[]")) and not column.header.unit.minutes
        else column
        for name, column in match.columns.items()
    }
    return replace(match, header_row=match.header_row + 1, columns=columns)
