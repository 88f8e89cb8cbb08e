"""Which old runs and input versions a store can do without."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from cellplan.cellcore.base.errors import input_error
from cellplan.storage.removal import bytes_in, remove
from cellplan.storage.store import Store
from cellplan.tasks.backlog import current_run

SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Pruning:
    """The runs and input versions to remove, oldest first. `needed_runs` are as old, but must stay."""

    runs: tuple[str, ...]
    input_versions: tuple[int, ...]
    needed_runs: tuple[str, ...]
    removed: bool = False
    freed_bytes: int = 0


def prune_store(
    store: Store, keep: int | None, days: float | None, confirm: Callable[[Pruning], bool]
) -> Pruning:
    if keep is None and days is None:
        raise input_error("say what may go, with --keep N, --older-than DAYS or both.")
    if not ((keep or 0) >= 0 and (days or 0) >= 0):
        raise input_error("--keep and --older-than must be 0 or more.")
    shown = _choose(store, keep, days)
    if not confirm(shown):
        return shown
    with store.planning(), store.changing_inputs():
        # A run may have been accepted while the question was open.
        now = _choose(store, keep, days)
        runs = tuple(run_id for run_id in now.runs if run_id in shown.runs)
        versions = tuple(version for version in now.input_versions if version in shown.input_versions)
        before = bytes_in(store.path)
        remove(store, runs, versions)
        freed = max(before - bytes_in(store.path), 0)
    return replace(now, runs=runs, input_versions=versions, removed=True, freed_bytes=freed)


def _choose(store: Store, keep: int | None, days: float | None) -> Pruning:
    now = datetime.now(UTC)

    def is_old(later: int, time: datetime) -> bool:
        return later >= max(keep or 0, 1) and (now - time).total_seconds() >= (days or 0) * SECONDS_A_DAY

    runs, current = store.runs().set_index("run_id"), current_run(store)
    with store.one_reading():
        accepted, times = store.accepted_run(), store.version_times()
    old = [run_id for at, run_id in enumerate(runs.index, 1) if is_old(len(runs) - at, runs["time"][run_id])]
    wanted = ~runs.index.isin(old) | runs.index.isin(
        [accepted, None if current is None else current["run_id"]]
    )
    # A replan can be repeated only with the plan that it started from.
    kept = runs[wanted | runs.index.isin(runs["baseline_run_id"][wanted].dropna())]
    needed = set(kept["input_version"].dropna())
    versions = [v for at, v in enumerate(times, 1) if is_old(len(times) - at, times[v]) and v not in needed]
    return Pruning(
        runs=tuple(run_id for run_id in old if run_id not in kept.index),
        input_versions=tuple(versions),
        needed_runs=tuple(run_id for run_id in old if run_id in kept.index),
    )
