"""A trade-off as numbered points on a line."""

from collections.abc import Callable, Sequence

import numpy as np

from cellplan.cellreport.charts import svg
from cellplan.cellreport.words import brief

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM, TICKS = 470, 300, 56, 24, 30, 44, 4


def curve_canvas(
    points: Sequence[tuple[float, float, str]], across: str, upward: str, marked: int | None = None
) -> svg.Canvas:
    """Each point is x, y and a short label. `across` and `upward` name the axes."""
    xs, ys, _ = zip(*points, strict=True)
    (x, x_ticks), (y, y_ticks) = _axis(xs, LEFT, WIDTH - RIGHT), _axis(ys, HEIGHT - BOTTOM, TOP)
    marks = [svg.text(0, 8, upward, "small"), svg.text(WIDTH - RIGHT, HEIGHT - 8, across, "end small")]
    for tick in y_ticks:
        marks.append(svg.tag("line", x1=LEFT, x2=WIDTH - RIGHT, y1=y(tick), y2=y(tick), stroke="#dce1e7"))
        marks.append(svg.text(LEFT - 14, y(tick), brief(tick), "end small"))
    marks += (svg.text(x(tick), HEIGHT - BOTTOM + 18, brief(tick), "middle small") for tick in x_ticks)
    line = svg.points(*zip(map(x, xs), map(y, ys), strict=True))
    marks.append(svg.tag("polyline", points=line, fill="none", stroke="#566b84", stroke_width=2))
    for number, (at, value, label) in enumerate(points):
        fill = "#a3200d" if number == marked else "#22344a"
        marks.append(svg.tag("circle", cx=x(at), cy=y(value), r=10, fill=fill))
        marks.append(
            svg.tag("text", label, x=x(at), y=y(value) + 4, class_="middle small", style="fill:#fff")
        )
    return svg.canvas(WIDTH, HEIGHT, f"{upward} against {across}", marks)


def _axis(values: Sequence[float], start: float, end: float) -> tuple[Callable[[float], float], list[float]]:
    """Return the scale, and round ticks that span the values."""
    step = svg.round_step((max(values) - min(values) or abs(values[0]) or 1) / TICKS)
    first = np.floor(min(values) / step + 1e-9)
    ticks = (step * np.arange(first, max(np.ceil(max(values) / step), first + 1) + 1)).tolist()
    return lambda value: float(start + (value - ticks[0]) / (ticks[-1] - ticks[0]) * (end - start)), ticks
