"""The ingest flows: for a whole plant, for the files in the inbox, and for what the sources gave."""

from dataclasses import replace
from pathlib import Path

from prefect import flow, get_run_logger

from cellplan.cellcore.base.text import valid_text
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.storage.inbox import Inbox
from cellplan.storage.store import Store
from cellplan.tasks.ingest import Delivery, Ingested, ingest_inbox, store_plant
from cellplan.tasks.opaque import Opaque
from cellplan.tasks.polling import store_polled


@flow(
    name="cellplan-ingest", flow_run_name="ingest {source}", validate_parameters=False, persist_result=False
)
def ingest_flow(source: str, arguments: Opaque[tuple[Store, Delivery]]) -> Ingested:
    """Store a plant as a version of the inputs."""
    ingested = store_plant(*arguments.content)
    get_run_logger().info("%s", ingested)
    return ingested


@flow(name="cellplan-inbox", flow_run_name="ingest {names}", validate_parameters=False, persist_result=False)
def inbox_flow(names: str, arguments: Opaque[tuple[Store, Inbox, list[Path]]]) -> list[Ingested]:
    """Merge dropped files into the stored plant, and move the bad ones aside."""
    store, inbox, files = arguments.content

    def tell(message: str) -> None:
        store.progress(message)
        get_run_logger().info("%s", valid_text(message))

    return ingest_inbox(replace(store, progress=tell), inbox, files)


@flow(
    name="cellplan-sources",
    flow_run_name="ingest the sources",
    validate_parameters=False,
    persist_result=False,
)
def sources_flow(arguments: Opaque[tuple[Store, Inputs, int | None]]) -> Ingested | None:
    """Store the plant with its sources' new data."""
    ingested = store_polled(*arguments.content)
    get_run_logger().info("%s", ingested or "The inputs have changed meanwhile; the sources are read again.")
    return ingested
