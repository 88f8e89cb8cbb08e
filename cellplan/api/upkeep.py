"""Looking after a store and its service."""

from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

from cellplan.api.sources import Location
from cellplan.cellcore.search.stopping.budget import ignore_progress
from cellplan.storage.store import Store
from cellplan.tasks.pruning import Pruning, prune_store
from cellplan.tasks.status import Status, store_status


def status(*, store: Location, overdue_minutes: int = 30) -> Status:
    """Whether the store's service is `alive`, whether a plan is owed and since when, and what last failed.

    It is `ok` if the service is alive, nothing is failing, and no plan has been owed for `overdue_minutes`.
    """
    return store_status(Store.open(Path(store)), timedelta(minutes=overdue_minutes))


def prune(
    *,
    store: Location,
    keep: int | None = None,
    older_than_days: float | None = None,
    confirm: Callable[[Pruning], bool] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Pruning:
    """Remove the runs and input versions that are beyond the newest `keep` and older than `older_than_days`.

    The accepted plan, the latest plan and what they need always stay. `confirm` is first given the `runs` and
    `input_versions` that would go. If it returns False, nothing is removed.
    """
    opened = Store.open(Path(store), progress or ignore_progress)
    return prune_store(opened, keep, older_than_days, confirm or (lambda _: True))
