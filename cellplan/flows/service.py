"""The planning service: a Prefect server, a store's deployments, and the watch on the store."""

import os
import signal
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Any

from filelock import Timeout

from cellplan.cellcore.errors import CellplanError, Fault, refuse
from cellplan.flows.address import SERVER_PASSWORD, advertised, configured_server
from cellplan.flows.schedule import make_schedule
from cellplan.flows.server import Server, service_server
from cellplan.storage.store import Store
from cellplan.tasks.backlog import plannable_version
from cellplan.tasks.job import job_for_newest

SECONDS_BETWEEN_ROUNDS = 0.25
SECONDS_FOR_LAST_SERVICE_TO_END = 2


@dataclass(frozen=True)
class ServiceOptions:
    host: str
    port: int
    cron: str
    time_zone: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # they beat the stored ones, in every run


def serve(store: Store, options: ServiceOptions) -> None:
    """Until Ctrl-C or SIGTERM. What happens is told to `store.progress`."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with suppress(KeyboardInterrupt), ExitStack() as started:
        _serve(store, options, started)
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


def _serve(store: Store, options: ServiceOptions, started: ExitStack) -> None:
    address, password = configured_server(), os.environ.get(SERVER_PASSWORD) or None
    refuse([] if address else listening_faults(options.host, password))
    schedule = make_schedule(options.cron, options.time_zone)
    store.inputs().settings.overridden(options.settings)
    if options.settings and store.exists and plannable_version(store):
        job_for_newest(store, options.settings)
    store.create()
    try:
        started.enter_context(store.lock("service").acquire(SECONDS_FOR_LAST_SERVICE_TO_END))
    except Timeout:
        raise CellplanError(f"Another service is already running on {store.path}.") from None
    server: Server | None = None
    if address is None:
        started.enter_context(store.turn("server", "Waiting for a plan's private Prefect server to stop"))
        server = started.enter_context(service_server(store, options.host, options.port, password))
        address = server.address

    # Only now, so that the server starts while the flows are imported.
    from cellplan.flows.connection import connected_to
    from cellplan.flows.deployments import deployed
    from cellplan.flows.watch import Watch

    server.wait_until_ready() if server else address.check()
    started.enter_context(connected_to(address))
    deployments = started.enter_context(deployed(store, address, schedule, options.settings))
    started.enter_context(advertised(store, address))
    watch = Watch(store, deployments)
    store.progress(f"Serving {store.path}, with Prefect at {str(address).removesuffix('/api')}")
    store.progress(
        f"Replanning on the schedule '{schedule.cron}' ({schedule.timezone}), and on every change."
    )
    store.progress(f"Drop new files in {store.inbox}. Ctrl-C stops the service.")
    while True:
        if server:
            server.check_alive()
        deployments.check_alive()
        watch.round()
        time.sleep(SECONDS_BETWEEN_ROUNDS)


def _stop(*_: object) -> None:
    """Whatever is under way may be cut off: the store is made to survive worse."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
