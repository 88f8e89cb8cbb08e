"""Where a plan's tasks run: on this computer's threads, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from cellplan.cellcore.errors import CellplanError
from cellplan.cellcore.search.budget import interrupt
from cellplan.cellcore.search.threads import cores
from cellplan.cellcore.settings.service import DaskSettings
from cellplan.storage.formation_cache import search_digest

SECONDS_TO_FIND_CLUSTER = 20


@dataclass(frozen=True)
class Workers:
    runner: TaskRunner[Any]
    formations_at_once: int
    searches_at_once: int  # a horizon search takes all the cores of its computer
    remote: bool = False

    def run(self, task: Task[..., Any], calls: Sequence[dict[str, Any]]) -> Iterator[Any]:
        """Start them all now; the results come in their order."""
        futures: list[PrefectFuture[Any]] = [self.runner.submit(task, parameters) for parameters in calls]
        return (future.result() for future in futures)


def workers_for(settings: DaskSettings) -> AbstractContextManager[Workers]:
    return _cluster(settings.address) if settings.address else _threads()


@contextmanager
def _threads() -> Iterator[Workers]:
    runner: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=cores())
    try:
        with runner:
            try:
                yield Workers(runner, cores(), 1)
            except BaseException:
                interrupt.set()  # else Ctrl-C would wait for the searches under way
                raise
    finally:
        interrupt.clear()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError
    from prefect_dask.task_runners import DaskTaskRunner

    with DaskTaskRunner(address=address, client_kwargs={"timeout": SECONDS_TO_FIND_CLUSTER}) as runner:
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=SECONDS_TO_FIND_CLUSTER)
        except (OSError, ValueError) as error:
            advice = "Start a scheduler and a worker there, or plan here with --set dask.address="
            raise CellplanError(f"No Dask worker answers at {address}: {error}. {advice}") from error
        _check_same_code(client, address)
        threads = client.nthreads()
        try:
            yield Workers(runner, sum(threads.values()), len(threads), remote=True)
        except (KilledWorker, FutureCancelledError) as error:
            raise CellplanError(f"The Dask cluster at {address} failed: {error}") from error


def _check_same_code(client: Any, address: str) -> None:
    advice = f"Every worker of the Dask cluster at {address} needs this very version of cellplan[dask]."
    try:
        digests = client.run(search_digest)
    except ImportError as error:
        raise CellplanError(f"{advice} One says: {error}.") from error
    if others := [worker for worker, digest in digests.items() if digest != search_digest()]:
        raise CellplanError(f"{advice} {others[0]} has another.")
