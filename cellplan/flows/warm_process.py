"""What the process that the service's runs are forked from does first. Nothing else imports this module."""

import gc
import signal
from contextlib import suppress
from importlib import import_module

from cellplan.flows.prefect_files import never_read_settings_files

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too, but it is for the service
gc.set_threshold(500_000)
never_read_settings_files()
for module in ("cellplan.flows.replan", "prefect.flow_engine", "prefect.runner"):
    import_module(module)
with suppress(Exception):  # a run that meets the same fault reports it
    import_module("cellplan.tasks.rehearsal").rehearse()
gc.freeze()
