"""The ingest flow."""

from collections.abc import Callable

from prefect import flow, get_run_logger

from cellplan.tasks.ingest import Ingested
from cellplan.tasks.sealed import Sealed


@flow(
    name="cellplan-ingest", flow_run_name="ingest {source}", validate_parameters=False, persist_result=False
)
def ingest_flow(source: str, storing: Sealed[Callable[[], Ingested]]) -> Ingested:
    """Store new data as a version of the inputs."""
    ingested = storing.content()
    get_run_logger().info("%s", ingested)
    return ingested
