"""The flow that deployments run: on a schedule, and when demand changes."""

import multiprocessing
import os
import signal
import threading
from pathlib import Path
from typing import Any, Literal

from prefect import State, flow
from prefect.states import Completed, Failed

from cellplan.cellcore.base.errors import CellplanError
from cellplan.cellcore.tables.run import RunRecord
from cellplan.flows.plan import plan_and_publish
from cellplan.storage.store import Store
from cellplan.tasks.backlog import is_owed_a_plan, owing_a_plan, plannable_version
from cellplan.tasks.run_spec import spec_for_newest


@flow(name="cellplan-replan", flow_run_name="replan on {trigger}", persist_result=False)
def replan_flow(
    store: str, trigger: Literal["schedule", "change"] = "schedule", settings: dict[str, Any] | None = None
) -> State[None]:
    """Plan a store's newest inputs. A run on a change is skipped if they have their plan already."""
    _end_with_the_service()
    try:
        opened = Store.open(Path(store))
        with opened.planning():
            version = plannable_version(opened)
            if version is None:
                return Completed(name="Skipped", message="The store needs routings and demand first.")
            if trigger == "change" and not is_owed_a_plan(opened, version):
                return Completed(name="Skipped", message=f"Input version {version} has its plan already.")
            with owing_a_plan(opened):
                spec = spec_for_newest(opened, settings)
                record = RunRecord(trigger, input_version=spec.input_version, plant=opened.name)
                plan_and_publish(opened, spec, record)
    except (CellplanError, OSError) as error:
        return Failed(message=str(error))
    return Completed(message=f"Published run {record.run_id}.")


def _end_with_the_service() -> None:
    """End this process when the service dies, or it would keep the store's next plan waiting."""
    if (service := multiprocessing.parent_process()) is None:
        return

    def watch() -> None:
        service.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too, but the service cancels us
