"""Pointing Prefect at a server for a while, quietly."""

import logging
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import httpx
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import temporary_settings

from cellplan.cellcore.base.errors import CellplanError
from cellplan.flows.address import Address
from cellplan.flows.prefect_settings import environment_settings
from cellplan.tasks.prefect_tasks import PUBLISH_TASK

SECONDS_TO_DELIVER = 30


@contextmanager
def connected_to(address: Address) -> Iterator[None]:
    settings: dict[Any, object] = {"api.url": address.api_url, "api.auth_string": address.password}
    if address.ours:
        settings |= {"api.key": None, "client.csrf_support_enabled": False}
        _bypass_proxy(urlsplit(address.api_url).hostname or "")
    with (
        environment_settings(),
        temporary_settings(settings),
        quiet_prefect(),
        server_errors_explained(address),
    ):
        try:
            yield
        finally:
            # On a thread, as `drain_all` does not wait where an event loop runs, as in a notebook.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(_deliver_records).result()


@contextmanager
def server_errors_explained(address: Address) -> Iterator[None]:
    try:
        yield
    except (httpx.HTTPError, RuntimeError) as error:
        # Prefect wraps a failure to reach the server in a RuntimeError.
        cause = error if isinstance(error, httpx.HTTPError) else error.__cause__
        if not isinstance(cause, httpx.HTTPError):
            raise
        reason = str(cause).partition("\n")[0]
        raise CellplanError(f"The Prefect server at {address} failed: {reason}.") from error


@contextmanager
def quiet_prefect() -> Iterator[None]:
    """Keep Prefect's logs off the terminal. They still reach the server and its UI."""
    loggers = (logging.getLogger(), logging.getLogger("prefect._internal"))
    handlers = [h for h in loggers[0].handlers if isinstance(h, PrefectConsoleHandler)] + loggers[1].handlers
    levels = [handler.level for handler in handlers]
    for handler in handlers:
        handler.setLevel(logging.CRITICAL + 1)
    # Else each log line that a lost server does not take prints an error of its own.
    loud, logging.raiseExceptions = logging.raiseExceptions, False
    try:
        yield
    finally:
        logging.raiseExceptions = loud
        for handler, level in zip(handlers, levels, strict=True):
            handler.setLevel(level)


def wait_for_task_records(address: Address, run_id: str) -> None:
    """Wait until the server has written the run's task records, of which `publish` is the last."""
    query = {
        "flow_runs": {"name": {"any_": [run_id]}},
        "task_runs": {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}},
    }
    published = {"name": {"any_": [PUBLISH_TASK]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    deadline = time.monotonic() + SECONDS_TO_DELIVER
    while time.monotonic() < deadline:
        if address.post("/task_runs/count", query | {"task_runs": published}) and not address.post(
            "/task_runs/count", query
        ):
            return
        time.sleep(0.1)


def _deliver_records() -> None:
    """Send the queued logs and task records now, before the server is stopped."""
    APILogWorker.drain_all(SECONDS_TO_DELIVER)
    EventsWorker.drain_all(SECONDS_TO_DELIVER)


def _bypass_proxy(host: str) -> None:
    """Prefect's clients obey the proxy variables, even for this computer."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if exempt != "*" and host not in exempt.split(","):
        os.environ["no_proxy"] = f"{exempt},{host}".lstrip(",")
