"""The machine-part matrix in block-diagonal order, with its exceptions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from markupsafe import Markup

from cellplan.cellcore.plant import SHARED_CELL
from cellplan.cellcore.wording import counted
from cellplan.cellreport.charts import svg
from cellplan.cellreport.charts.grid import grid
from cellplan.cellreport.palette import Colours
from cellplan.cellreport.period import Period
from cellplan.cellreport.words import percent

MOST_PARTS, MOST_MACHINES = 220, 70
WIDTH, LABEL_WIDTH, LARGEST_SQUARE, LEAST_ROW_HEIGHT = 960, 190, 28, 14


def matrix_drawing(period: Period, colours: Colours) -> svg.Drawing | None:
    key = ["part", "route"]
    order = {cell: turn for turn, cell in enumerate(colours)}
    parts = period.tables["families"].drop_duplicates(key)[[*key, "cell"]].rename(columns={"cell": "home"})
    ones = period.tables["operations"][[*key, "machine", "cell"]].drop_duplicates().merge(parts, on=key)
    if ones.empty:
        return None
    ones["exception"] = (ones["cell"] != ones["home"]) & (ones["cell"] != SHARED_CELL)
    exceptions = int(ones["exception"].sum())
    tally = f"{exceptions:,} of {counted(len(ones), 'visit')} ({percent(exceptions / len(ones))})"
    pools = [(copy["machine"], cell) for cell, line in period.lines.items() for copy in line]
    visited = ones[["machine", "cell"]].drop_duplicates().itertuples(index=False, name=None)
    pools = sorted(dict.fromkeys([*pools, *visited]), key=lambda pool: order[pool[1]])
    if len(parts) > MOST_PARTS or len(pools) > MOST_MACHINES:
        caption = (
            f"{counted(len(parts), 'part')} are too many to draw, so each square counts the visits "
            f"of a family’s parts to a cell’s machines. Those off the diagonal are exceptions: {tally}."
        )
        return svg.Drawing(_by_blocks(ones, colours), caption)
    ones["row"] = pd.MultiIndex.from_tuples(pools).get_indexer(
        pd.MultiIndex.from_frame(ones[["machine", "cell"]])
    )
    # Within a family, parts that use the same machines stand together.
    middles = ones[~ones["exception"]].groupby(key)["row"].mean().reset_index()
    parts = parts.merge(middles, how="left").assign(block=lambda rows: rows["home"].map(order))
    parts = parts.sort_values(["block", "row"], kind="stable").assign(column=range(len(parts)))
    ones = ones.merge(parts[[*key, "column"]])
    caption = (
        "A square is a part’s visit to a machine. A cross is an exception, where the part leaves its "
        f"family’s cell: {tally}."
    )
    return svg.Drawing(_in_full(ones, parts, pools, colours), caption)


def _by_blocks(ones: pd.DataFrame, colours: Colours) -> svg.Canvas:
    used = {*ones["cell"].unique(), *ones["home"].unique()}
    cells = pd.Index([cell for cell in colours if cell in used])
    visits = np.zeros((len(cells), len(cells)))
    np.add.at(visits, tuple(cells.get_indexer(pd.Index(ones[end])) for end in ("cell", "home")), 1)
    shown = [colours[cell] for cell in cells]
    return grid(visits, list(cells), shown, ("Machines, by cell", "Parts, by family"), "The matrix by blocks")


def _in_full(
    ones: pd.DataFrame, parts: pd.DataFrame, pools: list[tuple[str, str]], colours: Colours
) -> svg.Canvas:
    cell_width = svg.widest({cell for _, cell in pools}, 70) + 12
    label_width = svg.widest((machine for machine, _ in pools), LABEL_WIDTH)
    left = cell_width + label_width + 12
    width = min(LARGEST_SQUARE, (WIDTH - left) / len(parts))
    height = max(width, LEAST_ROW_HEIGHT)
    named = width >= svg.FONT_SIZE
    top = svg.widest(parts["part"], 120) + 8 if named else 2
    marks = [svg.rect(left, top, width * len(parts), height * len(pools), "ground")]

    families = {cell: (first, size) for cell, first, size in svg.runs(list(parts["home"]))}
    for cell, first, size in svg.runs([cell for _, cell in pools]):
        y, colour = top + first * height, colours[cell].name
        column, columns = (0, len(parts)) if cell == SHARED_CELL else families.get(cell, (0, 0))
        marks.append(svg.rect(left + column * width, y, columns * width, size * height, f"block {colour}"))
        marks.append(svg.rect(0, y + 0.5, cell_width, size * height - 1, f"solid {colour}"))
        label = svg.fitted(cell, cell_width - 4)
        marks.append(svg.text(cell_width / 2, y + size * height / 2, label, f"middle on-solid {colour}"))
    for row, (machine, _) in enumerate(pools):
        marks.append(svg.text(left - 5, top + (row + 0.5) * height, svg.fitted(machine, label_width), "end"))
    for column, part in enumerate(parts["part"]):
        x = left + column * width
        if named:
            marks.append(svg.upright_text(x + width / 2, top - 5, svg.fitted(part, top - 8)))
        marks.append(svg.rect(x, top, width, height * len(pools), "hover", part))

    ones = ones.assign(x=left + ones["column"] * width, y=top + ones["row"] * height)
    marks += _visits(ones, width, height, colours)
    return svg.canvas(
        left + width * len(parts) + 2, top + height * len(pools) + 2, "The machine-part matrix", marks
    )


def _visits(ones: pd.DataFrame, width: float, height: float, colours: Colours) -> Iterator[Markup]:
    across, down = svg.number(0.7 * width), svg.number(0.7 * height)
    arm = max(0.5 * width, 4.5)
    square = f"h{across}v{down}h-{across}z"
    cross = f"l{arm:.1f} {arm:.1f}m0 -{arm:.1f}l-{arm:.1f} {arm:.1f}"
    paths: dict[str, list[str]] = {}
    for cell, exception, x, y in ones[["cell", "exception", "x", "y"]].itertuples(index=False, name=None):
        if exception:
            style, shape, corner = "exception", cross, (x + (width - arm) / 2, y + (height - arm) / 2)
        else:
            style, shape, corner = (
                f"visit {colours[cell].name}",
                square,
                (x + 0.15 * width, y + 0.15 * height),
            )
        paths.setdefault(style, []).append(f"M{svg.points(corner)}{shape}")
    for style, shapes in paths.items():
        yield svg.tag("path", d="".join(shapes), class_=style)
