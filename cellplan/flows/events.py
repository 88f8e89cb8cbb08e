"""The events that cellplan emits. They only wake the service: the store says what is to be done."""

from datetime import UTC, datetime
from uuid import uuid4

from cellplan.flows.address import Address
from cellplan.storage.store import Store

DEMAND_CHANGED = "cellplan.demand.changed"
PLAN_PUBLISHED = "cellplan.plan.published"
OUT_OF_RANGE = "cellplan.plan.out-of-range"


def store_resource(store: Store) -> dict[str, str]:
    return {"prefect.resource.id": f"cellplan.store.{store.key}", "prefect.resource.name": store.name}


def announce_change(address: Address, store: Store, input_version: int) -> None:
    """Post the event directly, because Prefect's `emit_event` does not tell when one is lost."""
    event = {
        "id": str(uuid4()),
        "occurred": datetime.now(UTC).isoformat(),
        "event": DEMAND_CHANGED,
        "resource": store_resource(store),
        "payload": {"input_version": input_version},
    }
    address.post("/events", [event])
