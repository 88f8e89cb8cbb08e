"""The saving in each future, as a histogram with its likely range."""

import numpy as np
from markupsafe import Markup

from cellplan.cellcore.base.text import counted
from cellplan.cellreport.certainty import has_stated_futures, rival, saving_range
from cellplan.cellreport.charts import svg
from cellplan.cellreport.facts import RunFacts
from cellplan.cellreport.words import about, amount, percent

WIDTH, SIDE, TOP, HEIGHT, BARS = 360, 6, 22, 70, 36


def savings_drawing(facts: RunFacts) -> svg.Drawing | None:
    """The axis always holds 0, so that the distance from a loss shows."""
    if not facts.actions or not (spread := saving_range(facts)):
        return None
    futures = facts.tables["futures"].groupby("future").agg({"saving": "sum", "weight": "first"})
    least, most = min(0.0, futures["saving"].min()), max(0.0, futures["saving"].max())
    step = (most - least) / (BARS - 2)
    edges = step * np.arange(np.floor(least / step), np.floor(most / step) + 2)  # 0 is an edge
    shares, _ = np.histogram(futures["saving"], edges, weights=futures["weight"])
    base = TOP + HEIGHT

    def x(value: float) -> float:
        return float(SIDE + (value - edges[0]) / (edges[-1] - edges[0]) * (WIDTH - 2 * SIDE))

    def label(at: float, y: float, words: str, style: str) -> Markup:
        half = svg.text_width(words) / 2
        return svg.text(float(np.clip(at, half, WIDTH - half)), y, words, f"middle {style}")

    marks = [svg.rect(x(spread.low), TOP - 4.0, x(spread.high) - x(spread.low), HEIGHT + 4.0, "shade1")]
    for share, left, right in zip(shares, edges, edges[1:], strict=False):
        if share:
            height = float(HEIGHT * share / shares.max())
            tip = f"{amount(left)} to {amount(right)}: {percent(share)}"
            style = "loss" if left < -step / 2 else "shade4"
            marks.append(svg.rect(x(left) + 0.5, base - height, x(right) - x(left) - 1, height, style, tip))
    marks += [
        svg.tag("path", d=f"M{SIDE} {base}H{WIDTH - SIDE}M{x(0):.1f} {base + 4}V{TOP}", class_="ground"),
        svg.tag("path", d=f"M{x(spread.expected):.1f} {TOP - 6}V{base}", class_="running"),
        label(x(spread.expected), 7, f"{about(spread.expected)} on average", "strong"),
        svg.tag("path", d=f"M{x(spread.low):.1f} {base + 18}v5H{x(spread.high):.1f}v-5", class_="running"),
        label(x(0), base + 11, "0", "faint"),
        label((x(spread.low) + x(spread.high)) / 2, base + 34, f"likely {spread}", ""),
    ]
    source = "" if has_stated_futures(facts) else ", drawn with an assumed error"
    caption = (
        f"Against {rival(facts)}, in {counted(len(futures), 'future')}{source}. "
        "The likely range leaves out the worst tenth and the best."
    )
    return svg.Drawing(svg.canvas(WIDTH, base + 44, "The saving in each future", marks), caption)
