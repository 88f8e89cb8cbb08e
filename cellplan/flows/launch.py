"""Running one plan now, on whichever Prefect server the store has."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import Timeout

from cellplan.cellcore.base.text import valid_text
from cellplan.cellcore.tables.options import Choice
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellcore.tables.schema import Tables
from cellplan.flows.address import Address, running_server
from cellplan.flows.server import Server, private_server
from cellplan.storage.store import Store
from cellplan.tasks.ingest import Delivery
from cellplan.tasks.opaque import Opaque, OpaqueHere
from cellplan.tasks.run_spec import RunSpec


def launch(
    store: Store, spec: RunSpec, trigger: str, delivery: Delivery | None = None
) -> tuple[Tables, Path]:
    """Store the `delivery` that the spec was made from, if any, and plan. Hold `Store.planning` first."""
    store.check_room()
    with _connected(store) as planned:
        from cellplan.flows.ingest import ingest_flow
        from cellplan.flows.plan import plan_flow

        version = spec.input_version
        if delivery:
            version = ingest_flow(valid_text(delivery.source), Opaque((store, delivery))).input_version
        record = RunRecord(trigger, input_version=version, plant=store.name)
        published = plan_flow(record.run_id, OpaqueHere((store, spec, record))).content
        planned.append(record.run_id)
    return published


def launch_options(store: Store, spec: RunSpec) -> Choice:
    with _connected(store):
        from cellplan.flows.options import options_flow

        record = RunRecord("options", input_version=spec.input_version, plant=store.name)
        return options_flow(record.run_id, OpaqueHere((store, spec, record))).content


@contextmanager
def _connected(store: Store) -> Iterator[list[str]]:
    """Yields a list for the ids of plans. A private server stays up until it has their task records."""
    store.progress("Starting Prefect")
    with _server(store) as (address, private):
        # Only now, so that a private server starts while Prefect is imported.
        import cellplan.flows.plan  # noqa: F401
        from cellplan.flows.connection import connected_to, wait_for_task_records

        if private:
            private.wait_until_ready()
        else:
            address.check()
        run_ids: list[str] = []
        with connected_to(address):
            yield run_ids
        if private:
            for run_id in run_ids:
                wait_for_task_records(address, run_id)


@contextmanager
def _server(store: Store) -> Iterator[tuple[Address, Server | None]]:
    """The address to use, and the private server if one had to be started."""
    while (address := running_server(store)) is None:
        try:
            only_server = store.lock("server").acquire(timeout=0)
        except Timeout:  # the service is starting or stopping
            time.sleep(0.2)
            continue
        with only_server, private_server(store) as server:
            yield server.address, server
        return
    yield address, None
