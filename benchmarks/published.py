"""The published models on the papers' cases: `auto` against the best known, and each paper's own method."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import cellplan
from benchmarks.support import DEMO, EXAMPLES, cases, print_table, search_seconds
from cellplan.cellcore.models import model_named

MODELS = ("efficacy", "routing", "stable", "balanced", "fuzzy")
AUTO_SECONDS = 10
METHOD_SEEDS = 2
FUZZY = {"model": "fuzzy"}
FUZZY_OPTIMUM = 5.69316  # by enumeration


class Target(NamedTuple):
    label: str
    plant: Path
    settings: Mapping[str, Any]
    value: float
    metric: str | None = None  # else the objective


PUBLISHED = (
    Target("chang-2010-example2", EXAMPLES / "chang-2010-example2", {}, 8843.22),
    Target("chang-2010-g3", EXAMPLES / "chang-2010-g3", {}, 401),
    Target("chang-2010-g8", EXAMPLES / "chang-2010-g8", {}, 2196),
    Target("wei-example", EXAMPLES / "wei-example", {}, 1.4351),
    Target("hsu-su-1998", EXAMPLES / "hsu-su-1998", {}, 0.5777),
    Target("padayachee-bright-2016", DEMO, FUZZY, 7.42081, "fuzzy_objective"),
)


def main(seeds: int) -> None:
    header = ("Best seed", "Worst seed", "Seeds that reach it", "Longest search, s")
    few = min(seeds, METHOD_SEEDS)
    print(f"Each paper's own method, over {few} seeds, against the paper's result.\n")
    print_table(
        ("Case", "Method", "Published", *header),
        (
            (target.label, method, *_figures(target, {"search.method": method}, few))
            for target in PUBLISHED
            for method in model_named(_model(target)).methods[1:]
        ),
    )
    print(f"`auto` over {seeds} seeds, with a limit of {AUTO_SECONDS} s, against the best known.\n")
    print_table(
        ("Case", "Best known", *header),
        (
            (target.label, *_figures(target, {"search.time_limit": AUTO_SECONDS}, seeds))
            for target in _best_known()
        ),
    )


def _best_known() -> Iterator[Target]:
    targets = (Target(str(case), case.folder, case.settings, case.objective) for case in cases())
    yield from (target for target in targets if _model(target) in MODELS)
    yield PUBLISHED[-1]._replace(
        label="padayachee-bright-2016 model=fuzzy (fuzzy_objective)", value=FUZZY_OPTIMUM
    )


def _model(target: Target) -> str:
    return cellplan.check(target.plant, settings=target.settings).model


def _figures(target: Target, settings: Mapping[str, Any], seeds: int) -> tuple[object, ...]:
    """A result reaches the target if it is as good when rounded to the target's decimals."""
    results = [
        cellplan.solve(target.plant, settings={**target.settings, **settings, "search.seed": seed})
        for seed in range(seeds)
    ]
    assert not any(result.broken_rules for result in results)
    sign = -1 if model_named(_model(target)).maximises else 1
    values = [result.metrics[target.metric] if target.metric else result.objective for result in results]
    values.sort(key=lambda value: sign * value)
    decimals = len(str(target.value).partition(".")[2])
    reached = sum(sign * round(value, decimals) <= sign * target.value for value in values)
    seconds = max(map(search_seconds, results))
    shown = (f"{value:,.{2 if value > 100 else 5}f}" for value in (values[0], values[-1]))
    return (f"{target.value:,}", *shown, f"{reached} of {seeds}", f"{seconds:.1f}")
