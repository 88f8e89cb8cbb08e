"""Each store's two deployments, and the runner that executes their runs, one at a time."""

import asyncio
import contextvars
import multiprocessing
import os
import re
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import Any

from prefect.events import DeploymentEventTrigger
from prefect.runner import Runner
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType

from cellplan.cellcore.base.errors import CellplanError
from cellplan.flows.address import CLIENT_PASSWORD, Address
from cellplan.flows.events import DEMAND_CHANGED, store_resource
from cellplan.flows.replan import replan_flow
from cellplan.storage.store import Store

# A trigger ignores further events for this long, so the run waits as long, and then reads them all.
BURST = timedelta(seconds=1)
SECONDS_TO_CANCEL = 5
SECONDS_TO_LISTEN = 4  # for another service, which asks for runs every second
UNFINISHED = ("SCHEDULED", "PENDING", "RUNNING", "CANCELLING")


@dataclass(frozen=True)
class Deployments:
    address: Address
    ids: list[str]
    runner_thread: threading.Thread

    def check_alive(self) -> None:
        if not self.runner_thread.is_alive():
            raise CellplanError(f"Lost the Prefect server at {self.address}.")

    def due_runs(self, states: tuple[str, ...], most: int, any_flow: bool = False) -> list[dict[str, Any]]:
        """The runs in those states whose time has come, the latest first."""
        runs = {
            "deployment_id": None if any_flow else {"any_": self.ids},
            "state": {"type": {"any_": states}},
            "expected_start_time": {"before_": (datetime.now(UTC) + BURST).isoformat()},
        }
        query = {"flow_runs": runs, "sort": "EXPECTED_START_TIME_DESC", "limit": most}
        return list(self.address.post("/flow_runs/filter", query))


@contextmanager
def deployed(
    stores: Sequence[Store], address: Address, schedule: Schedule, settings: Mapping[str, Any]
) -> Iterator[list[Deployments]]:
    """Yield each store's deployments. The caller is `connected_to` the address, and their only service."""
    if address.ours and address.password:
        os.environ[CLIENT_PASSWORD] = address.password
    if not address.ours:
        _refuse_keys_in_use(stores, address)
    # No concurrency limit: Prefect's would stay taken for minutes after a crash. The store's lock does not.
    # It must not pause the deployments: it would go on trying while the server is away, and so could pause
    # those of its successor.
    runner = Runner(
        name=f"cellplan-{stores[0].key}",
        query_seconds=1,
        prefetch_seconds=BURST.seconds,
        limit=1,
        pause_on_shutdown=False,
    )
    thread = threading.Thread(target=contextvars.copy_context().run, args=(_run, runner), daemon=True)
    is_alone = address.ours and len(stores) == 1
    deployments = [
        Deployments(address, asyncio.run(_register(runner, store, is_alone, schedule, settings)), thread)
        for store in stores
    ]
    for of_store in deployments:
        _close_abandoned_runs(of_store)
    thread.start()
    try:
        yield deployments
    finally:
        _stop(runner, thread)
        with suppress(CellplanError):
            for deployment in chain(*(of_store.ids for of_store in deployments)):
                address.post(f"/deployments/{deployment}/pause_deployment", None, SECONDS_TO_CANCEL)


def _name(store: Store, trigger: str) -> str:
    return "-".join([re.sub(r"\W+", "-", store.name), store.key, "on", trigger])


def _refuse_keys_in_use(stores: Sequence[Store], address: Address) -> None:
    """Refuse deployments that another service is polling. Those of a killed service are unpaused too."""
    by_name = {_name(store, "change"): store for store in stores}
    query, polls = {"deployments": {"name": {"any_": list(by_name)}}}, defaultdict(set)
    deadline = time.monotonic() + SECONDS_TO_LISTEN
    while time.monotonic() < deadline:
        unpaused = [found for found in address.post("/deployments/filter", query) if not found["paused"]]
        if not unpaused:
            return
        for found in unpaused:
            polls[found["name"]].add(found["last_polled"])
            if len(polls[found["name"]]) > 2:
                store = by_name[found["name"]]
                raise CellplanError(
                    f"Another service on {address} has a store with the key {store.key}. To give this store "
                    f"its own key, write any other text, such as the plant's name, into {store.identity}."
                )
        time.sleep(0.2)


async def _register(
    runner: Runner, store: Store, is_alone: bool, schedule: Schedule, settings: Mapping[str, Any]
) -> list[str]:
    """A store that `is_alone` on its server is woken by an event of any resource."""
    on_change = DeploymentEventTrigger(
        expect={DEMAND_CHANGED},
        match={} if is_alone else {"prefect.resource.id": store_resource(store)["prefect.resource.id"]},
        within=BURST,
        schedule_after=BURST,
    )
    options_by_trigger: dict[str, dict[str, Any]] = {
        "schedule": {"schedule": schedule},
        "change": {"triggers": [on_change]},
    }
    ids = []
    for trigger, options in options_by_trigger.items():
        parameters = {"store": str(store.path.resolve()), "trigger": trigger, "settings": dict(settings)}
        options |= {"name": _name(store, trigger), "parameters": parameters}
        ids.append(await runner.aadd_flow(replan_flow, entrypoint_type=EntrypointType.MODULE_PATH, **options))
    return list(map(str, ids))


def _close_abandoned_runs(deployments: Deployments) -> None:
    """End the runs that an earlier service left. The store still shows what they should have planned."""
    # A server of our own has only just started, so nothing at all is running on it.
    while runs := deployments.due_runs(UNFINISHED, most=100, any_flow=deployments.address.ours):
        for run in runs:
            kind = "CANCELLED" if run["state_type"] == "SCHEDULED" else "CRASHED"
            state = {"type": kind, "message": "The service was stopped before this run finished."}
            deployments.address.post(f"/flow_runs/{run['id']}/set_state", {"state": state, "force": True})


def _run(runner: Runner) -> None:
    with suppress(Exception):  # it gives up only on a server that stays away, which `check_alive` reports
        asyncio.run(runner.start())


def _stop(runner: Runner, thread: threading.Thread) -> None:
    while thread.is_alive() and not runner.started:
        thread.join(0.05)
    if thread.is_alive():
        runner.execute_in_background(runner.astop)
        thread.join(SECONDS_TO_CANCEL)
    for run in multiprocessing.active_children():  # one that is compiling cannot be interrupted
        run.kill()
    thread.join(SECONDS_TO_CANCEL)
