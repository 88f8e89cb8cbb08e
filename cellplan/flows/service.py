"""The planning service: a Prefect server, a store's deployments, and the watch on the store."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Any

from filelock import Timeout
from prefect.schedules import Schedule

from cellplan.cellcore.base.errors import CellplanError, Fault, refuse
from cellplan.flows.address import SERVER_PASSWORD, advertised, configured_server
from cellplan.flows.schedule import make_schedule
from cellplan.flows.server import service_server
from cellplan.storage.inbox import CLOSED_QUIET_SECONDS, QUIET_SECONDS
from cellplan.storage.store import Store
from cellplan.tasks.backlog import plannable_version
from cellplan.tasks.run_spec import spec_for_newest

SECONDS_BETWEEN_ROUNDS = 0.25
SECONDS_FOR_LAST_SERVICE_TO_END = 2
SECONDS_BEFORE_RESTART = 3


@dataclass(frozen=True)
class ServiceOptions:
    host: str
    port: int
    cron: str
    time_zone: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # they beat the stored ones, in every run


def serve(store: Store, options: ServiceOptions) -> None:
    """Serve until Ctrl-C or SIGTERM, reporting to `store.progress`."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with suppress(KeyboardInterrupt):
        _serve(store, options)
    store.progress("Stopped.")


def listening_faults(host: str, password: str | None) -> list[Fault]:
    with suppress(ValueError):
        if host == "localhost" or ip_address(host).is_loopback:
            return []
    message = (
        f"'{host}' is beyond loopback, where anyone who reaches the server could run code as you. Set "
        f"{SERVER_PASSWORD}=USER:PASSWORD in the environment, or leave --host out."
    )
    return [] if password and password.partition(":")[2] else [Fault(message, "--host")]


def _serve(store: Store, options: ServiceOptions) -> None:
    password = os.environ.get(SERVER_PASSWORD) or None
    refuse([] if configured_server() else listening_faults(options.host, password))
    schedule = make_schedule(options.cron, options.time_zone)
    _check_settings(store, options.settings)
    store.create()
    try:
        only_service = store.lock("service").acquire(SECONDS_FOR_LAST_SERVICE_TO_END)
    except Timeout:
        raise CellplanError(f"Another service is already running on {store.path}.") from None
    # A failure to start is for the user to mend. A server that is lost later is waited for, or started anew.
    has_started, trouble = False, ""
    with only_service:
        while True:
            try:
                with _started(store, options, schedule, password) as one_round:
                    has_started, trouble = True, ""
                    while True:
                        one_round()
                        time.sleep(SECONDS_BETWEEN_ROUNDS)
            except (CellplanError, OSError) as error:
                if not has_started:
                    raise
                if str(error) != trouble:
                    store.progress(f"{error} The service keeps trying.")
                trouble = str(error)
                time.sleep(SECONDS_BEFORE_RESTART)


def _check_settings(store: Store, settings: Mapping[str, Any]) -> None:
    store.inputs().settings.overridden(settings)
    if settings and store.exists and plannable_version(store):
        spec_for_newest(store, settings)


@contextmanager
def _started(
    store: Store, options: ServiceOptions, schedule: Schedule, password: str | None
) -> Iterator[Callable[[], None]]:
    """Start the server and the deployments. Yields the work of one round, which raises if either is lost."""
    store.check_room()
    with ExitStack() as started:
        address, server = configured_server(), None
        if address is None:
            started.enter_context(
                store.holding("server", "Waiting for a plan's private Prefect server to stop")
            )
            server = started.enter_context(service_server(store, options.host, options.port, password))
            address = server.address

        # Only now, so that the server starts while the flows are imported.
        from cellplan.flows.connection import connected_to
        from cellplan.flows.deployments import deployed
        from cellplan.flows.poll import Poll
        from cellplan.flows.watch import Watch

        server.wait_until_ready() if server else address.check()
        started.enter_context(connected_to(address))
        deployments = started.enter_context(deployed(store, address, schedule, options.settings))
        started.enter_context(advertised(store, address))
        watch = Watch(store, deployments, Poll(store, options.settings))
        started.callback(watch.poll.stop)

        def one_round() -> None:
            if server:
                server.check_alive()
            deployments.check_alive()
            watch.round()

        store.progress(f"Serving {store.path}, with Prefect at {str(address).removesuffix('/api')}")
        store.progress(f"Replanning on every change, and at '{schedule.cron}' ({schedule.timezone}).")
        wait = f"{CLOSED_QUIET_SECONDS:g} s after it is closed, or {QUIET_SECONDS:g} s if that is not heard"
        store.progress(f"Drop new files in {store.inbox}. Each is taken {wait}. Ctrl-C stops the service.")
        yield one_round


def _stop(*_: object) -> None:
    """Interrupt whatever is under way. That is safe, because the store survives even a kill."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
