"""Where a plan's tasks run: on this computer's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import httpx
from prefect import Task
from prefect.settings import get_current_settings
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from cellplan.cellcore.base.errors import CellplanError
from cellplan.cellcore.plant.settings.service import DaskSettings
from cellplan.cellcore.search.stopping.budget import interrupt
from cellplan.cellcore.search.threads import cores
from cellplan.flows.address import as_prefect_connects
from cellplan.storage.formation_cache import search_digest

SECONDS_TO_FIND_CLUSTER = 30
SECONDS_BETWEEN_LOOKS = 1


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Task[..., Any], dict[str, Any]], Any]  # gives a future
    formations_at_once: int
    searches_at_once: int  # a horizon search takes all the cores of its computer
    remote: bool = False

    def run(self, task: Task[..., Any], calls: Sequence[dict[str, Any]]) -> Iterator[Any]:
        """Start them all now; the results come in their order."""
        futures = [self.submit(task, parameters) for parameters in calls]
        return (future.result() for future in futures)


def workers_for(settings: DaskSettings) -> AbstractContextManager[Workers]:
    return _cluster(settings.address) if settings.address else _threads()


@contextmanager
def _threads() -> Iterator[Workers]:
    runner: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=cores())
    try:
        with runner:
            try:
                yield Workers(runner.submit, cores(), 1)
            except BaseException:
                interrupt.set()  # else Ctrl-C would wait for the searches under way
                raise
    finally:
        interrupt.clear()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError, FutureCancelledError
    from distributed.comm.core import CommClosedError

    with _client(address) as client:

        def submit(task: Task[..., Any], parameters: dict[str, Any]) -> Any:
            future = client.submit(task, parameters=parameters, pure=False, return_type="state")
            return _RemoteTask(future, address)

        try:
            _check_workers(client, address)
            threads = client.nthreads()
            yield Workers(submit, sum(threads.values()), len(threads), remote=True)
        except (KilledWorker, FutureCancelledError, ClosedClientError, CommClosedError) as error:
            raise CellplanError(f"The Dask cluster at {address} failed: {error}") from error


@dataclass(frozen=True)
class _RemoteTask:
    future: Any
    address: str

    def result(self) -> Any:
        """Dask would wait for ever on a cluster that has lost its last worker."""
        from prefect_dask.task_runners import PrefectDaskFuture

        while not self._ends_soon():
            try:
                self.future.client.wait_for_workers(1, timeout=SECONDS_TO_FIND_CLUSTER)
            except OSError as error:
                raise CellplanError(f"The Dask cluster at {self.address} failed: {error}") from error
        return PrefectDaskFuture(self.future.task_run_id, self.future).result()

    def _ends_soon(self) -> bool:
        with suppress(TimeoutError):
            self.future.exception(SECONDS_BETWEEN_LOOKS)
        return bool(self.future.done())


def _client(address: str) -> Any:
    """Not a `DaskTaskRunner`, which drops its address for that of any client that the caller has open."""
    from prefect_dask.client import PrefectDaskClient

    client: Any = None
    try:
        client = PrefectDaskClient(  # type: ignore[no-untyped-call]
            address, timeout=SECONDS_TO_FIND_CLUSTER, set_as_default=False
        )
        client.wait_for_workers(1, timeout=SECONDS_TO_FIND_CLUSTER)
    except (OSError, ValueError, TypeError) as error:  # the last: tls:// without certificates
        if client:
            client.close()
        advice = "Start a scheduler and a worker there, or plan here with --set dask.address="
        raise CellplanError(f"No Dask worker answers at {address}: {error}. {advice}") from error
    return client


def _check_workers(client: Any, address: str) -> None:
    advice = f"Every worker of the Dask cluster at {address} needs this very version of cellplan[dask]."
    try:
        digests = client.run(search_digest)
    except ImportError as error:
        raise CellplanError(f"{advice} One says: {error}.") from error
    if others := [worker for worker, digest in digests.items() if digest != search_digest()]:
        raise CellplanError(f"{advice} {others[0]} has another.")
    reached = client.run(_reaches, get_current_settings().api.url)
    if cut_off := [worker for worker in reached if not reached[worker]]:
        raise CellplanError(
            f"The Dask worker {cut_off[0]} cannot reach this run's Prefect server. Set PREFECT_API_URL to a "
            "server that every worker can reach."
        )


def _reaches(api_url: str) -> bool:
    """Run by a worker. Importing it also turns Prefect's usage reporting off there, before any task does."""
    try:
        answer = httpx.get(f"{api_url}/health", timeout=SECONDS_TO_FIND_CLUSTER, **as_prefect_connects())
    except httpx.HTTPError:
        return False
    return answer.is_success
