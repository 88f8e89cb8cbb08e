"""Which rows of the routings or of the bill are in force in each period: by status, dates and revision."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.base.periods import dates_of
from cellplan.cellcore.base.text import listed, natural_key
from cellplan.cellcore.plant.building.horizon import first_period_from
from cellplan.cellcore.plant.remarks import Remarks
from cellplan.cellcore.plant.status import Status, status_of_routing

_LAST_DAY = 4_000_000  # beyond the number of any date
_NO_END = "2049"  # systems that need an end date put one from this year on


@dataclass(frozen=True, eq=False)
class Lines:
    """The rows of a table with `valid_from`, `valid_to`, `revision` and `status`, and what they belong to."""

    table: str
    rows: pd.DataFrame
    part: pd.Series  # by row, as are the next two
    document: Ints  # the route or bill that a revision replaces whole
    line: Ints  # the step or component within it, or -1 where that has no number


def in_force(lines: Lines, periods: list[str], remarks: Remarks, later_replaces: bool) -> Bools:
    """Return [period, row]. With `later_replaces`, a row ends the earlier rows for the same line."""
    rows = lines.rows
    live = _by_status(lines, remarks)
    if not (rows["valid_from"].count() or rows["valid_to"].count()):
        force, begins = live[None], np.zeros(len(rows))
    else:
        force, begins = _by_dates(lines, periods, live, remarks)
    dated = force.any(axis=0)
    if rows["revision"].notna().any():
        force = _latest_revisions(lines, force, begins, remarks)
    if later_replaces and np.isfinite(begins).any() and begins.any():
        force = _top_ranked(force, _pair_ranks(lines.document, _own_line_if_unnumbered(lines)), begins)
    remarks.left_out(lines.table, "replaced by a later revision", int((dated & ~force.any(axis=0)).sum()))
    return np.broadcast_to(force, (len(periods), len(rows)))


def _by_status(lines: Lines, remarks: Remarks) -> Bools:
    codes, texts = pd.factorize(lines.rows["status"])
    if not len(texts):
        return np.ones(len(codes), bool)
    meanings = [status_of_routing(text) for text in texts]
    ended, reserve = (
        np.array([*(meaning is status for meaning in meanings), False])[codes]
        for status in (Status.ENDED, Status.RESERVE)
    )
    live = _top_ranked(~ended[None], pd.factorize(lines.part)[0], (~reserve).astype(float))[0]
    for text, count in lines.rows["status"][~live].value_counts(sort=False).items():
        remarks.left_out(lines.table, f"status '{text}'", count)
    if not live.all():
        statuses = listed(f"'{text}'" for text in lines.rows["status"][~live].unique())
        whose = listed(lines.part[~live].unique())
        remarks.notices.append(
            f"The {lines.table} table's rows marked {statuses} were left out, for {whose}."
        )
    unknown = [
        f"'{text}'" for text, meaning in zip(texts, meanings, strict=True) if meaning is Status.UNKNOWN
    ]
    if unknown and len(texts) > 1:
        remarks.warnings.append(
            f"The {lines.table} table's rows marked {listed(unknown)} were all taken to be in force. "
            "Leave out any that are not with input.drop."
        )
    return np.asarray(live)


def _by_dates(lines: Lines, periods: list[str], live: Bools, remarks: Remarks) -> tuple[Bools, Floats]:
    """A period takes what is in force on its middle day, or on its nearest day on which the part has rows."""
    spans, begins, ends = _time_axis(lines.rows, periods)
    part = pd.factorize(lines.part)[0]
    # Some systems give the first day on which a row no longer counts: its successor's, or a period's.
    succeeded = pd.MultiIndex.from_arrays([part, ends]).isin(
        pd.MultiIndex.from_arrays([part[live], begins[live]])
    )
    on_first_day = np.isin(ends, [first for first, _, last in spans if first < last])
    ends = ends - ((succeeded | on_first_day) & (begins < ends))
    earliest, latest = -_group_max(-begins, part, live), _group_max(ends, part, live)
    force = np.zeros((len(periods), len(part)), bool)
    for period, (first, middle, last) in enumerate(spans):
        day = np.clip(np.minimum(np.maximum(middle, earliest), latest), first, last)
        force[period] = live & (begins <= day) & (day <= ends)
    never = live & ~force.any(axis=0)
    remarks.left_out(lines.table, "not valid in any period", int(never.sum()))
    if (backwards := live & (ends < begins)).any():
        whose = listed(lines.part[backwards].unique())
        remarks.warnings.append(
            f"The {lines.table} table's rows that end before they begin were left out, for {whose}."
        )
    if (expired := never & ~backwards).any():
        whose = listed(lines.part[expired].unique())
        remarks.notices.append(
            f"The {lines.table} table's rows that are valid in no period were left out, for {whose}."
        )
    if np.isinf(spans[0][0]):
        if never.any() or (np.isfinite(begins).any() and len(np.unique(begins)) > 1):
            remarks.warnings.append(
                f"The periods have no dates, so the {lines.table} table was taken as it stands after its "
                "last valid_from and valid_to. Name the periods as in 2027-01 to follow those dates."
            )
    elif (within := live & _changes_within(spans, begins, ends)).any():
        remarks.notices.append(
            f"The {lines.table} table changes within a period for {listed(lines.part[within].unique())}. "
            "The whole period takes what is valid on its middle day."
        )
    return force, begins


def _changes_within(spans: list[tuple[float, float, float]], begins: Floats, ends: Floats) -> Bools:
    within = np.zeros(len(begins), bool)
    for first, _, last in spans:
        within |= ((first < begins) & (begins <= last)) | ((first <= ends) & (ends < last))
    return within


def _time_axis(
    rows: pd.DataFrame, periods: list[str]
) -> tuple[list[tuple[float, float, float]], Floats, Floats]:
    """Return each period's first, middle and last day, and each row's first and last.

    Periods with no dates count from 0, and all dates lie before them.
    """
    labels = [*rows["valid_from"].dropna().unique(), *rows["valid_to"].dropna().unique()]
    days = {
        label: (span[0].toordinal(), span[1].toordinal())
        for label in (*periods, *labels)
        if (span := dates_of(label))
    }
    bounds: dict[str, tuple[float, float]] = {**days}
    if all(period in days for period in periods):
        spans = [(float(a), float((a + b) // 2), float(b)) for a, b in map(days.__getitem__, periods)]
    else:
        dates = days.keys() - set(periods)
        spans = [(-np.inf if dates else period, period, period) for period in range(len(periods))]
        for label in labels:
            if label in dates:
                first, last = (day - _LAST_DAY for day in days[label])
                bounds[label] = first, np.inf if label[:4].isdigit() and label >= _NO_END else last
            else:
                place = first_period_from(label, periods) or 0
                bounds[label] = place, place - (label not in periods)
    begins, ends = (
        rows[column].map({label: pair[side] for label, pair in bounds.items()}).astype(float).fillna(absent)
        for side, (column, absent) in enumerate((("valid_from", -np.inf), ("valid_to", np.inf)))
    )
    return spans, np.asarray(begins, float), np.asarray(ends, float)


def unplaceable(labels: pd.Series, periods: list[str]) -> Iterator[str]:
    """Yield the bounds of validity that are no date, and have no place among the periods."""
    dated = all(map(dates_of, periods))
    for label in labels.dropna().unique():
        if not dates_of(label) and (dated or first_period_from(label, periods) is None):
            yield label


def _latest_revisions(lines: Lines, force: Bools, begins: Floats, remarks: Remarks) -> Bools:
    """Of the revisions in force together, keep the one that began last, and of those the highest."""
    codes, names = pd.factorize(lines.rows["revision"].fillna(""))
    # Revision Z comes before AA.
    order = sorted(names, key=lambda name: (len(name) * name.isalpha(), natural_key(name)))
    revision, live = pd.Index(order).get_indexer(names)[codes], np.asarray(force.any(axis=0))
    began = -_group_max(-begins, _pair_ranks(lines.document, revision), live)
    rank = _pair_ranks(np.unique(began, return_inverse=True)[1], revision).astype(float)
    latest = _top_ranked(force, lines.document, rank)
    # Where no line is repeated, the column gives the revision of each step or component, not of the whole.
    repeated = live & (rank < _group_max(rank, _pair_ranks(lines.document, lines.line), live))
    rivals = _group_max(repeated.astype(float), lines.document, live) > 0
    outranked = (force & ~latest).any(axis=0)
    if (kept := outranked & ~rivals).any():
        remarks.warnings.append(
            f"The {lines.table} table has several revisions for {listed(lines.part[kept].unique())}, with no "
            "line in common, so all count. Leave out any that should not with input.drop."
        )
    if (dropped := outranked & rivals).any():
        guessed = lines.rows["valid_from"][dropped].isna().all()
        (remarks.warnings if guessed else remarks.notices).append(
            f"The {lines.table} table has several revisions in force for "
            f"{listed(lines.part[dropped].unique())}; only the latest counts."
        )
    return np.where(rivals, latest, force)


def _own_line_if_unnumbered(lines: Lines) -> Ints:
    return np.where(lines.line >= 0, lines.line, lines.line.max() + 1 + np.arange(len(lines.line)))


def _pair_ranks(first: Ints, second: Ints) -> Ints:
    """Number the distinct pairs in sorted order, so that a higher pair has a higher number."""
    return np.unique(first.astype(np.int64) * (second.max() + 2) + second + 1, return_inverse=True)[1]


def _group_max(values: Floats, group: Ints, counted: Bools) -> Floats:
    """For each row, the highest value among the counted rows of its group."""
    highest = np.full(group.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, group[counted], values[counted])
    return highest[group]


def _top_ranked(force: Bools, group: Ints, rank: Floats) -> Bools:
    """In each period, keep only the rows of each group's highest rank."""
    return np.array([holding & (rank == _group_max(rank, group, holding)) for holding in force])
