"""The product-quantity Pareto chart."""

import numpy as np

from cellplan.cellcore.base.text import counted
from cellplan.cellreport.charts import svg
from cellplan.cellreport.facts import RunFacts
from cellplan.cellreport.words import amount, brief, percent

MOST_BARS, MOST_NAMED = 100, 40
LEFT, TOP, HEIGHT, RIGHT = 44, 28, 230, 42
WIDEST_BAR, NARROWEST, UNNAMED_WIDTH = 18, 260, 500
VITAL_SHARE = 0.8


def pareto_drawing(facts: RunFacts) -> svg.Drawing | None:
    totals = facts.tables["families"].groupby("part")["quantity"].sum()
    totals = totals.sort_values(ascending=False, kind="stable")
    if totals.nunique() < 2:
        return None
    quantities, parts = totals.to_numpy(), len(totals)
    shares = np.cumsum(quantities) / quantities.sum()
    vital = int(np.searchsorted(shares, VITAL_SHARE - 1e-9)) + 1
    per_bar = -(-parts // MOST_BARS)
    firsts = range(0, parts, per_bar)
    means = [float(quantities[first : first + per_bar].mean()) for first in firsts]
    named = parts <= MOST_NAMED
    width = max(WIDEST_BAR * parts, NARROWEST) if named else UNNAMED_WIDTH
    step, base, top_value = width / len(means), TOP + HEIGHT, _round_above(means[0])

    marks = [
        svg.text(0, 8, "Pieces a part", "faint"),
        svg.text(LEFT + width + RIGHT, 8, "Running share", "end faint"),
    ]
    for share in np.linspace(0, 1, 6).tolist():
        y = base - share * HEIGHT
        marks.append(svg.tag("path", d=f"M{LEFT} {y:.1f}h{width}", class_="rule"))
        marks.append(svg.text(LEFT - 6, y, brief(share * top_value), "end faint"))
        marks.append(svg.text(LEFT + width + 6, y, percent(share), "faint"))
    label_height = svg.widest(totals.index, 110) if named else 14
    line = []
    for bar, (first, mean) in enumerate(zip(firsts, means, strict=True)):
        x, height, last = LEFT + bar * step, HEIGHT * mean / top_value, min(first + per_bar, parts)
        name = totals.index[first] if per_bar == 1 else f"Parts {first + 1:,} to {last:,}, each about"
        style = "shade4" if first < vital else "shade2"
        marks.append(
            svg.rect(x + 0.1 * step, base - height, 0.8 * step, height, style, f"{name}: {amount(mean)}")
        )
        line.append((x + step / 2, base - HEIGHT * shares[last - 1]))
        if named:
            marks.append(svg.upright_text(x + step / 2, base + 6, svg.fitted(name, label_height), "end"))
    if not named:
        marks.append(svg.text(LEFT + width / 2, base + 14, f"{parts:,} parts, largest first", "middle faint"))
    marks.append(svg.tag("polyline", points=svg.points(*line), class_="running"))

    caption = (
        f"The largest {counted(vital, 'part')} of {parts:,} ({percent(vital / parts)}), in the darker bars, "
        f"make up {percent(shares[vital - 1])} of all pieces."
    )
    caption += f" Each bar is the mean of {per_bar:,} parts." if per_bar > 1 else ""
    size = LEFT + width + RIGHT, base + label_height + 10
    return svg.Drawing(svg.canvas(*size, "Parts by quantity", marks), caption)


def _round_above(value: float) -> float:
    """The top of an axis, whose fifths are round numbers."""
    power = 10 ** np.floor(np.log10(value))
    return float(next(size * power for size in (1, 1.5, 2, 2.5, 4, 5, 7.5, 10) if size * power >= value))
