"""A square table of numbers as shades, with its rows and columns named."""

from collections.abc import Iterator, Sequence

import numpy as np
from markupsafe import Markup

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellreport.charts import svg
from cellplan.cellreport.palette import Colour
from cellplan.cellreport.words import brief

SHADES, WIDTH, LABEL_WIDTH, STRIP = 5, 960, 200, 6
LARGEST_SQUARE = 34
TINY = 10 / svg.FONT_SIZE  # the figures' size


def grid(
    values: Floats, names: Sequence[str], colours: Sequence[Colour], axes: tuple[str, str], description: str
) -> svg.Canvas:
    """`values` is [row, column]; both are `names`. `axes` says what a row and a column are."""
    label_width = svg.widest(names, LABEL_WIDTH)
    start = 26 + label_width + STRIP + 2
    side = min(LARGEST_SQUARE, (WIDTH - start) / len(names))
    end = start + side * len(names)
    marks = [
        svg.upright_text(8, (start + end) / 2, axes[0], "middle faint"),
        svg.text((start + end) / 2, 8, axes[1], "middle faint"),
        svg.rect(start, start, end - start, end - start, "ground"),
    ]
    every = int(np.ceil(svg.LINE_HEIGHT / side))
    for index, (name, colour) in enumerate(zip(names, colours, strict=True)):
        at, label = start + index * side, svg.fitted(name, label_width)
        marks.append(svg.rect(start - STRIP - 2, at, STRIP, side, f"solid {colour.name}", name))
        marks.append(svg.rect(at, start - STRIP - 2, side, STRIP, f"solid {colour.name}", name))
        if index % every == 0:
            marks.append(svg.text(start - STRIP - 6, at + side / 2, label, "end"))
            level = label_width <= side - 2
            write, y = (svg.text, start - STRIP - 12) if level else (svg.upright_text, start - STRIP - 6)
            marks.append(write(at + side / 2, y, label, "middle" if level else ""))
    marks += _squares(values, colours, start, side)
    for colour, first, size in svg.runs(colours):
        if size > 1:
            corner = start + first * side
            marks.append(svg.rect(corner, corner, size * side, size * side, f"outline {colour.name}"))
    return svg.canvas(max(end + 2, 2 * start), end + 2, description, marks)


def _squares(values: Floats, colours: Sequence[Colour], start: float, side: float) -> Iterator[Markup]:
    # The diagonal would drown the rest, so it takes its cell's colour and is left out of the scale.
    beside = values - np.diag(values.diagonal())
    # Up to the median all are palest, so that in a full grid only the large ones stand out.
    usual = np.median(beside[beside > 0]) if beside.any() else 0.0
    above = np.maximum(beside - usual, 0) / max(beside.max() - usual, 1e-12)
    shades = (beside > 0) + np.rint((SHADES - 1) * above).astype(int)
    for shade in range(1, SHADES + 1):
        squares = "".join(f"M{column} {row}h1v1h-1z" for row, column in np.argwhere(shades == shade).tolist())
        if squares:
            place = f"translate({start:.1f} {start:.1f})scale({side:.3f})"
            yield svg.tag("path", d=squares, transform=place, class_=f"shade{shade}")
    for index in np.flatnonzero(values.diagonal()).tolist():
        yield svg.rect(start + index * side, start + index * side, side, side, f"solid {colours[index].name}")
    if side < svg.LINE_HEIGHT or svg.widest(map(brief, values[values > 0]), WIDTH) * TINY > side - 2:
        return
    for row, column in np.argwhere(values > 0).tolist():
        ink = f"on-solid {colours[row].name}" if row == column else "on-dark" * int(shades[row, column] > 3)
        x, y = start + (column + 0.5) * side, start + (row + 0.5) * side
        yield svg.text(x, y, brief(values[row, column]), f"middle tiny {ink}")
