"""The planning service: a Prefect server, and for each store its deployments, its watch and its alerts."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from filelock import Timeout
from prefect.schedules import Schedule

from cellplan.cellcore.base.errors import CellplanError, Fault, refuse
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.search.stopping.budget import Progress
from cellplan.flows.address import SERVER_PASSWORD, advertised, configured_server
from cellplan.flows.run_processes import start_warm_process
from cellplan.flows.schedule import make_schedule
from cellplan.flows.server import service_server
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.store import Store
from cellplan.tasks.backlog import plannable_version
from cellplan.tasks.notifying import Notifier, destinations
from cellplan.tasks.run_spec import spec_for_newest
from cellplan.tasks.status import send_heartbeat

SECONDS_BETWEEN_ROUNDS = 0.2
SECONDS_FOR_LAST_SERVICE_TO_END = 2
SECONDS_BEFORE_RESTART = 3
SECONDS_FOR_ONE_OF_SEVERAL = 2  # a database that is held must not keep the other stores waiting


@dataclass(frozen=True)
class ServiceOptions:
    host: str
    port: int
    cron: str
    time_zone: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # they beat the stored ones, in every run


def serve(paths: Sequence[Path], options: ServiceOptions, log: Progress) -> None:
    """Serve those stores until Ctrl-C or SIGTERM."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with suppress(KeyboardInterrupt):
        _serve(_stores(paths, log), options, log)
    log("Stopped.")


def listening_faults(host: str, password: str | None) -> list[Fault]:
    with suppress(ValueError):
        if host == "localhost" or ip_address(host).is_loopback:
            return []
    message = (
        f"'{host}' is beyond loopback, where anyone who reaches the server could run code as you. Set "
        f"{SERVER_PASSWORD}=USER:PASSWORD in the environment, or leave --host out."
    )
    return [] if password and password.partition(":")[2] else [Fault(message, "--host")]


def _stores(paths: Sequence[Path], log: Progress) -> list[Store]:
    """Each store once. Where there are several, a line of the log begins with its store."""
    stores = [Store.at(path, log) for path in {path.resolve(): path for path in paths}.values()]

    def one_of_several(store: Store) -> Store:
        return replace(store, progress=lambda message: log(f"[{store.path}] {message}"))

    return stores if len(stores) == 1 else list(map(one_of_several, stores))


def _serve(stores: list[Store], options: ServiceOptions, log: Progress) -> None:
    password = os.environ.get(SERVER_PASSWORD) or None
    refuse([] if configured_server() else listening_faults(options.host, password))
    schedule = make_schedule(options.cron, options.time_zone)
    notifiers = [_checked(store, options.settings) for store in stores]
    with ExitStack() as held:
        for store in stores:
            store.create()
            try:
                held.enter_context(store.lock("service").acquire(SECONDS_FOR_LAST_SERVICE_TO_END))
            except Timeout:
                raise CellplanError(f"Another service is already running on {store.path}.") from None
            send_heartbeat(store)
        if not os.access(os.curdir, os.X_OK):  # as after `sudo -u`; a run's process must enter the folder
            os.chdir(stores[0].path)
        threading.Thread(target=_notify, args=(notifiers,), daemon=True).start()
        # A failure to start is for the user to mend. A server that is lost later is waited for, or restarted.
        has_started, trouble = False, ""
        while True:
            try:
                with _started(notifiers, options, schedule, password, log) as one_round:
                    has_started, trouble = True, ""
                    while True:
                        one_round()
                        time.sleep(SECONDS_BETWEEN_ROUNDS)
            except (CellplanError, OSError) as error:
                if not has_started:
                    raise
                if str(error) != trouble:
                    log(f"{error} The service keeps trying.")
                trouble = str(error)
                for notifier in notifiers:
                    notifier.alerts.report(Kind.SERVICE, trouble)
                    send_heartbeat(notifier.alerts.store)
                time.sleep(SECONDS_BEFORE_RESTART)


def _checked(store: Store, overrides: Mapping[str, Any]) -> Notifier:
    """Refuse settings that the store cannot be served with."""
    settings = store.settings().overridden(overrides)
    if overrides and store.exists and plannable_version(store):
        spec_for_newest(store, overrides)
    if destinations(settings.notify):
        store.progress(f"Notifications go to the URLs in {settings.notify.variable}.")
    return Notifier(Alerts(store), settings.notify)


def _notify(notifiers: list[Notifier]) -> None:
    """Runs on its own thread, so that a slow receiver delays no plan, and a lost server delays no message."""
    while True:
        for notifier in notifiers:
            notifier.round()
        time.sleep(SECONDS_BETWEEN_ROUNDS)


@contextmanager
def _started(
    notifiers: list[Notifier],
    options: ServiceOptions,
    schedule: Schedule,
    password: str | None,
    log: Progress,
) -> Iterator[Callable[[], None]]:
    """Start the server and the deployments. Yields the work of one round, which raises if either is lost."""
    stores = [notifier.alerts.store for notifier in notifiers]
    if len(stores) > 1:
        stores = [replace(store, wait_seconds=SECONDS_FOR_ONE_OF_SEVERAL) for store in stores]
    first = stores[0]  # it keeps the records of our own server
    first.check_room()
    with ExitStack() as started:
        address, server = configured_server(), None
        if address is None:
            waiting = "Waiting for a plan's private Prefect server to stop"
            started.enter_context(first.holding("server", waiting))
            server = started.enter_context(service_server(first, options.host, options.port, password))
            address = server.address
        start_warm_process()

        # Only now, so that the server starts while the flows are imported.
        from cellplan.flows.connection import connected_to
        from cellplan.flows.deployments import deployed
        from cellplan.flows.poll import Poll
        from cellplan.flows.watch import Watch

        if server:
            server.wait_until_ready()
        else:
            address.check()
        started.enter_context(connected_to(address))
        deployments = started.enter_context(deployed(stores, address, schedule, options.settings))
        watches = []
        for store, notifier, its_deployments in zip(stores, notifiers, deployments, strict=True):
            started.enter_context(advertised(store, address))
            poll = Poll(store, notifier.alerts, options.settings)
            started.callback(poll.stop)
            watches.append(Watch(store, its_deployments, poll, notifier))

        def one_round() -> None:
            if server:
                server.check_alive()
            for watch in watches:
                watch.deployments.check_alive()
                watch.round()

        paths = listed((store.path for store in stores), most=len(stores))
        log(f"Serving {paths}, with Prefect at {str(address).removesuffix('/api')}")
        log(f"Replanning on every change, and at '{schedule.cron}' ({schedule.timezone}).")
        inboxes = listed((store.inbox for store in stores), most=len(stores))
        log(f"Drop new files in {inboxes}. Each is taken when it is complete. Ctrl-C stops the service.")
        yield one_round


def _stop(*_: object) -> None:
    """Interrupt whatever is under way. That is safe, because the store survives even a kill."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
