"""What the plan does to flow times, and which of its cells a supervisor would question."""

from collections.abc import Iterator

from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plan.cell_names import is_spare
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellreport.facts import Row, RunFacts, rows_of
from cellplan.cellreport.words import about, capital, cell_name, machine_types, percent, period_name

ABOUT_THE_SAME = 0.02
MUCH_LONGER = 1.5
THIN = 0.15
"""A cell is flagged below this share of an average cell's work, or of its family."""
MOST_ROWS = 12


def caveat(facts: RunFacts) -> str:
    """The end of a headline whose saving comes with a much longer flow time."""
    hours, today = (facts.metrics.get(name) for name in ("flow_hours", "today_flow_hours"))
    if not (hours and today) or hours < MUCH_LONGER * today:
        return ""
    return f"; but jobs take {hours / today:.1f} times as long as today"


def flow_sentences(facts: RunFacts) -> Iterator[str]:
    if (hours := facts.metrics.get("flow_hours")) is None:
        return
    today, said = facts.metrics.get("today_flow_hours"), f"A job takes about {about(hours)} working hours"
    said += " from start to finish"
    if not today:
        yield f"{said}."
    elif abs(hours / today - 1) < ABOUT_THE_SAME:
        yield f"{said}, much as today."
    else:
        way = "longer" if hours > today else "shorter"
        yield f"{said}, {percent(abs(hours / today - 1))} {way} than today’s {about(today)}."
        if hours > today and not facts.metrics.get("waiting"):
            yield "Set costs.waiting_hour to have the search weigh that."
    queues = facts.tables["queues"]
    if full := list(dict.fromkeys(queues["machine"][~queues["steady"].astype(bool)].dropna())):
        which = machine_types(full)
        yield f"At times {which} will be at or over capacity, with no steady queue: waits keep growing."


def longest_waits(facts: RunFacts) -> list[Row]:
    """Over the horizon: the cells, and then the pools with the longest waits."""
    queues = facts.tables["queues"]
    rows = (
        queues.assign(waited=queues["visits"] * queues["waiting_hours"], full=~queues["steady"].astype(bool))
        .groupby(["cell", "machine"], dropna=False)[["visits", "waited", "full"]]
        .sum()
        .reset_index()
    )
    rows = rows.assign(hours=rows["waited"] / rows["visits"]).sort_values("hours", ascending=False)
    is_cell = rows["machine"].isna()
    return rows_of(rows[is_cell].head(MOST_ROWS)) + rows_of(rows[~is_cell].head(MOST_ROWS))


def busiest_parts(facts: RunFacts) -> list[Row]:
    """Over the horizon: the parts with most jobs."""
    times = facts.tables["flow_times"]
    hours = times[["flow_hours", "today_flow_hours"]].mul(times["jobs"], axis=0).assign(jobs=times["jobs"])
    parts = hours.groupby(times["part"]).sum(min_count=1).nlargest(MOST_ROWS, "jobs")
    return rows_of(parts.div(parts["jobs"], axis=0).assign(jobs=parts["jobs"]).reset_index())


def thin_cells(facts: RunFacts) -> Iterator[str]:
    """Flag each cell with no family, or with hardly any work."""
    loads = facts.tables["cell_load"]
    loads = loads[(loads["cell"] != SHARED_CELL) & ~loads["cell"].map(is_spare).astype(bool)]
    loads = loads[loads.groupby("period")["parts"].transform("sum") > 0]
    means = loads.groupby("cell", sort=False)[["parts", "load_hours"]].mean().astype(float)
    if len(means) < 2 or facts.is_bare_matrix:
        return
    flags = []
    for cell, (parts, hours) in zip(means.index, means.to_numpy(), strict=True):
        without = list(loads["period"][(loads["cell"] == cell) & (loads["parts"] == 0)])
        if without:
            when = f" in {listed(map(period_name, without), 3)}" if parts else ""
            flags.append(f"{cell_name(cell)} has no part family{when}")
        elif hours < THIN * means["load_hours"].mean():
            flags.append(
                f"{cell_name(cell)} does only {percent(hours / means['load_hours'].sum())} of the work"
            )
        elif parts < THIN * means["parts"].mean():
            flags.append(f"{cell_name(cell)} has a family of only {counted(round(parts), 'part')}")
    if flags:
        yield f"{capital(listed(flags, 3))}."
        if facts.run["model"] == "integrated" and "min_work_share" not in facts.settings.get("cells", {}):
            yield "cells.min_work_share gives every cell a share of the work."
