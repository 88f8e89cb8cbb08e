"""Starting the service's runs quickly, by forking them from a process that has everything loaded.

Prefect starts a new interpreter for each run. Its imports take longer than the plan of a small plant.
"""

import multiprocessing
import os
import sys
from contextlib import suppress
from functools import cache
from multiprocessing import forkserver
from types import SimpleNamespace


@cache
def start_warm_process() -> None:
    """Start the fork server, which loads in the background and ends with the service. Only Linux forks."""
    os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"  # for the runs, however they start
    if sys.platform != "linux":
        return
    # It must import what we import. Python would give it the current folder, and not our own path.
    os.environ |= {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    forkserver.set_forkserver_preload(["cellplan.flows.warm_process"])
    with suppress(OSError):  # the path of its socket may be too long
        forkserver.ensure_running()

        from prefect import flow_engine

        context = multiprocessing.get_context("forkserver")
        vars(flow_engine)["multiprocessing"] = SimpleNamespace(get_context=lambda _: context)
