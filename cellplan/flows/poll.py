"""The service's reading of the sources. The queries run beside its rounds, which never wait for them."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.settings import Settings
from cellplan.flows.ingest import sources_flow
from cellplan.reading.sources import QueryRun
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.store import Store
from cellplan.tasks.ingest import Ingested, log_line
from cellplan.tasks.opaque import Opaque
from cellplan.tasks.polling import polled_inputs

MOST_FAULTS = 5


@dataclass
class Poll:
    """It reports through `store.progress` each change, each new trouble, and the end of a trouble."""

    store: Store
    alerts: Alerts
    overrides: Mapping[str, Any] = field(default_factory=dict)
    _settings: Settings = field(default_factory=Settings)
    _run: QueryRun | None = None
    _due: float = 0
    _trouble: str = ""

    def follow_settings(self) -> Settings:
        """Call when the store has changed. New sources are read at once. Returns the settings in force."""
        before, self._settings = self._settings.sources, self.store.settings().overridden(self.overrides)
        if (sources := self._settings.sources) != before:
            self._due = 0
            if sources.queries:
                tables = listed(sources.queries, most=20)
                self.store.progress(f"Reading {tables} from the sources every {sources.poll_seconds:g} s.")
        if not sources.queries:
            self.alerts.end(Kind.SOURCE)
        return self._settings

    def round(self) -> Ingested | None:
        """Returns the new input version, if this round made one."""
        if self._run is None and self._settings.sources.queries and time.monotonic() >= self._due:
            self._run = QueryRun(self._settings)
        if self._run is None or not self._run.is_over:
            return None
        run, self._run = self._run, None
        self._due = time.monotonic() + self._settings.sources.poll_seconds
        try:
            ingested = self._take(run)
        except InputError as error:
            more = [f"And {len(error.faults) - MOST_FAULTS:,} more."] * (len(error.faults) > MOST_FAULTS)
            self._report_trouble(" ".join([*map(str, error.faults[:MOST_FAULTS]), *more]))
        except (CellplanError, OSError):  # the store's trouble, which the service waits out
            self._due = 0
            raise
        except Exception as error:  # no source may stop the service
            self._report_trouble(f"cellplan failed on them with {error!r}.")
        else:
            self._end_trouble()
            return ingested
        return None

    def stop(self) -> None:
        if self._run:
            self._run.stop()

    def _take(self, run: QueryRun) -> Ingested | None:
        version = self.store.newest_version()
        stored = self.store.inputs(version)
        if stored.settings.overridden(self.overrides) != run.settings:  # they changed while it ran
            self.follow_settings()
            self._due = 0
            return None
        if (inputs := polled_inputs(stored, run)) is None:
            return None
        self.store.check_room()
        if ingested := sources_flow(Opaque((self.store, inputs, version))):
            self.store.progress(f"The sources have changed. {log_line(ingested)}")
        else:
            self._due = 0
        return ingested

    def _report_trouble(self, trouble: str) -> None:
        message = f"The sources were not taken, and the stored plant stays as it is. {trouble}"
        self.alerts.report(Kind.SOURCE, message)
        if trouble != self._trouble:
            self.store.progress(message)
        self._trouble = trouble

    def _end_trouble(self) -> None:
        self.alerts.end(Kind.SOURCE)
        if self._trouble:
            self.store.progress("The sources can be read again.")
        self._trouble = ""
