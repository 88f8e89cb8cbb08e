"""The job shop in its L-shaped hall: how well the seeds agree, with marked aisles and with planned ones."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cellplan
from benchmarks.support import copy_without, print_table, scratch, search_seconds
from cellplan import bundled

LEFT_AISLES = {"floor.layers.aisles": [], "floor.aisle_width": 3}
MOST_SEEDS_WITH_LEFT_AISLES = 4


def row(shop: Path, name: str, settings: dict[str, Any], seeds: int) -> Iterator[object]:
    results = [cellplan.solve(shop, settings=settings | {"search.seed": seed}) for seed in range(seeds)]
    costs = sorted(result.objective for result in results)
    yield from (name, seeds, f"{results[0].metrics['today_cost']:,.0f}", f"{costs[0]:,.0f}")
    yield ", ".join(f"{100 * (cost / costs[0] - 1):.1f}" for cost in costs[1:])
    yield f"{max(map(search_seconds, results)):.0f}"


def main(seeds: int) -> None:
    halls = (
        ("As drawn", {}, seeds),
        ("Left by cellplan", LEFT_AISLES, min(seeds, MOST_SEEDS_WITH_LEFT_AISLES)),
    )
    header = ("Aisles", "Seeds", "Today", "Best", "Other seeds, % above it", "Longest s")
    with scratch() as folder:
        # With its history the search would plan for many futures, and not for the cost that is compared.
        shop = copy_without(bundled.JOB_SHOP, "history.csv", folder / "shop")
        print_table(header, (tuple(row(shop, *hall)) for hall in halls))
