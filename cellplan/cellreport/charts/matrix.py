"""The machine-part matrix in block-diagonal order, with its exceptions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, Names, total_by
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellcore.tables.crossing import family_rows
from cellplan.cellreport.charts import svg
from cellplan.cellreport.charts.grid import grid
from cellplan.cellreport.facts import RunFacts
from cellplan.cellreport.palette import Colours
from cellplan.cellreport.period import Period
from cellplan.cellreport.words import percent

MOST_PARTS, MOST_MACHINES = 220, 70
WIDTH, LABEL_WIDTH, LARGEST_SQUARE, LEAST_ROW_HEIGHT = 960, 190, 24, 14

Pool = tuple[str, str]
"""A machine type and its cell: a row of the matrix."""


@dataclass(frozen=True, eq=False)
class Visits:
    """A period's matrix: each part's visits to a pool, once. A cell is its place in `RunFacts.cells`."""

    part_names: Names
    home: Ints  # [part]
    part: Ints  # this and the rest: [visit]
    machine: Names
    cell: Ints
    is_exception: Bools

    def families(self, cells: Iterable[str]) -> dict[str, list[str]]:
        return {name: self.part_names[self.home == cell].tolist() for cell, name in enumerate(cells)}


def visits_by_period(facts: RunFacts) -> Iterator[Visits]:
    steps, families = facts.tables["operations"], facts.tables["families"]
    family, (machine, machines) = family_rows(facts.tables), pd.factorize(steps["machine"])
    cell, home = (facts.cell_indices(table["cell"]) for table in (steps, families))
    is_shared = np.array([name == SHARED_CELL for name in facts.cells])
    periods, names = families["period_number"].to_numpy(int), machines.to_numpy(object)
    step_periods = periods[family]
    for number in range(1, len(facts.periods) + 1):
        parts, done = np.flatnonzero(periods == number), np.flatnonzero(step_periods == number)
        visit = (family[done] * len(machines) + machine[done]) * len(facts.cells) + cell[done]
        done = done[np.unique(visit, return_index=True)[1]]
        yield Visits(
            part_names=families["part"].array.take(parts).to_numpy(object),
            home=home[parts],
            part=np.searchsorted(parts, family[done]),
            machine=names[machine[done]],
            cell=cell[done],
            is_exception=(cell[done] != home[family[done]]) & ~is_shared[cell[done]],
        )


def matrix_drawing(period: Period, visits: Visits, colours: Colours) -> svg.Drawing | None:
    if not (count := len(visits.part)):
        return None
    exceptions = int(visits.is_exception.sum())
    tally = f"{exceptions:,} of {counted(count, 'visit')} ({percent(exceptions / count)})"
    pools = dict.fromkeys((copy["machine"], copy["cell"]) for copy in period.copies)
    if len(visits.home) > MOST_PARTS or len(pools) > MOST_MACHINES:
        size = f"{counted(len(visits.home), 'part')} on {counted(len(period.copies), 'machine')}"
        caption = (
            f"{size} are too many to draw, so each square counts the visits of a family’s parts to a "
            f"cell’s machines. Those off the diagonal are exceptions: {tally}."
        )
        return svg.Drawing(_by_blocks(visits, colours), caption)
    cells = list(colours)
    visited = [(machine, cells[cell]) for machine, cell in zip(visits.machine, visits.cell, strict=True)]
    rows = sorted(pools | dict.fromkeys(visited), key=lambda pool: cells.index(pool[1]))
    row_of = {pool: row for row, pool in enumerate(rows)}
    caption = (
        "A square is a part’s visit to a machine. A cross is an exception, where the part leaves its "
        f"family’s cell: {tally}."
    )
    return svg.Drawing(_in_full(visits, np.array([row_of[pool] for pool in visited]), rows, colours), caption)


def _by_blocks(visits: Visits, colours: Colours) -> svg.Canvas:
    counts = np.zeros((len(colours), len(colours)))
    np.add.at(counts, (visits.cell, visits.home[visits.part]), 1)
    used = np.flatnonzero(counts.sum(axis=0) + counts.sum(axis=1))
    cells = [cell for index, cell in enumerate(colours) if index in used]
    axes, shown = ("Machines, by cell", "Parts, by family"), [colours[cell] for cell in cells]
    return grid(counts[np.ix_(used, used)], cells, shown, axes, "The matrix by blocks")


def _part_order(visits: Visits, row: Ints) -> Ints:
    """By family; and within one, parts that use the same machines stand together."""
    inside, parts = ~visits.is_exception, len(visits.home)
    rows = total_by(visits.part[inside], row[inside].astype(float), parts)
    middle = rows / np.bincount(visits.part[inside], minlength=parts).clip(1)
    return np.lexsort((middle, visits.home))


def _in_full(visits: Visits, row: Ints, pools: list[Pool], colours: Colours) -> svg.Canvas:
    """`row` has each visit's place among the `pools`."""
    order, cells = _part_order(visits, row), list(colours)
    parts = visits.part_names[order]
    cell_width = svg.widest({cell for _, cell in pools}, 70) + 12
    label_width = svg.widest((machine for machine, _ in pools), LABEL_WIDTH)
    left = cell_width + label_width + 12
    width = min(LARGEST_SQUARE, (WIDTH - left) / len(parts))
    height = max(width, LEAST_ROW_HEIGHT)
    named = width >= svg.FONT_SIZE
    top = svg.widest(parts, 120) + 8 if named else 2
    marks = [svg.rect(left, top, width * len(parts), height * len(pools), "ground")]

    families = {cells[cell]: (first, size) for cell, first, size in svg.runs(visits.home[order].tolist())}
    for cell, first, size in svg.runs([cell for _, cell in pools]):
        y, colour = top + first * height, colours[cell].name
        column, columns = (0, len(parts)) if cell == SHARED_CELL else families.get(cell, (0, 0))
        marks.append(svg.rect(left + column * width, y, columns * width, size * height, f"block {colour}"))
        marks.append(svg.rect(0, y + 0.5, cell_width, size * height - 1, f"solid {colour}"))
        label = svg.fitted(cell, cell_width - 4)
        marks.append(svg.text(cell_width / 2, y + size * height / 2, label, f"middle on-solid {colour}"))
    for index, (machine, _) in enumerate(pools):
        marks.append(
            svg.text(left - 5, top + (index + 0.5) * height, svg.fitted(machine, label_width), "end")
        )
    for column, part in enumerate(parts):
        x = left + column * width
        if named:
            marks.append(svg.upright_text(x + width / 2, top - 5, svg.fitted(part, top - 8)))
        marks.append(svg.rect(x, top, width, height * len(pools), "hover", part))

    middles = np.column_stack([np.argsort(order)[visits.part], row]) + 0.5
    marks += _marks(visits, middles * (width, height) + (left, top), (width, height), colours)
    size_in_all = left + width * len(parts) + 2, top + height * len(pools) + 2
    return svg.canvas(*size_in_all, "The machine-part matrix", marks)


def _marks(visits: Visits, middles: Floats, room: tuple[float, float], colours: Colours) -> Iterator[Markup]:
    """One path for the squares of each cell, and one for all the crosses."""

    def path(chosen: Bools, size: tuple[float, float], shape: str, style: str) -> Iterator[Markup]:
        if corners := (middles[chosen] - np.divide(size, 2)).tolist():
            yield svg.tag("path", d="".join(f"M{svg.points(at)}{shape}" for at in corners), class_=style)

    across, down, arm = 0.7 * room[0], 0.7 * room[1], max(0.5 * room[0], 4.5)
    square = f"h{across:.1f}v{down:.1f}h-{across:.1f}z"
    for cell, colour in enumerate(colours.values()):
        at_home = (visits.cell == cell) & ~visits.is_exception
        yield from path(at_home, (across, down), square, f"visit {colour.name}")
    cross = f"l{arm:.1f} {arm:.1f}m0 -{arm:.1f}l-{arm:.1f} {arm:.1f}"
    yield from path(visits.is_exception, (arm, arm), cross, "exception")
