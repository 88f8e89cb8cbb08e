"""The service's own rounds: take in dropped files and changed sources, and see that the inputs get a plan."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from cellplan.cellcore.base.errors import CellplanError
from cellplan.cellcore.base.text import listed, valid_text
from cellplan.flows.connection import server_errors_explained
from cellplan.flows.deployments import UNFINISHED, Deployments
from cellplan.flows.events import announce_change
from cellplan.flows.ingest import inbox_flow
from cellplan.flows.poll import Poll
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.inbox import Inbox
from cellplan.storage.store import Store
from cellplan.tasks.backlog import is_owed_a_plan, plannable_version
from cellplan.tasks.ingest import Ingested
from cellplan.tasks.news import news_of, report_range, report_verdict
from cellplan.tasks.notifying import Notifier
from cellplan.tasks.opaque import Opaque
from cellplan.tasks.status import send_heartbeat

SECONDS_BETWEEN_LOOKS = 1
SECONDS_AFTER_TROUBLE = 5
SECONDS_FOR_AN_EVENT = 10
SHORTEST_RETRY, LONGEST_RETRY = 3, 600


@dataclass
class Watch:
    """The state of one store between rounds. It logs through `store.progress`, and reports alerts."""

    store: Store
    deployments: Deployments
    poll: Poll
    notifier: Notifier
    _inbox: Inbox = field(init=False)
    _known_runs: set[str] = field(init=False)
    _files_seen: object = None
    _version: int | None = None
    _owed: bool = False
    _wake_at: float = 0
    _retry_seconds: float = SHORTEST_RETRY
    _trouble: str = ""
    _resume_at: float = 0
    _failed_run: str = ""
    _strays: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._inbox = Inbox(self.store.inbox, on_filing=self._report_file)
        self._known_runs = set(self.store.run_ids())

    @property
    def _alerts(self) -> Alerts:
        return self.notifier.alerts

    def round(self) -> None:
        send_heartbeat(self.store)
        if time.monotonic() < self._resume_at:
            return
        try:
            with server_errors_explained(self.deployments.address):
                self._empty_inbox()
                self._announce([self.poll.round()])
            self._read_store()
            self._wake_if_owed()
            self._trouble = ""
            self._alerts.end(Kind.SERVICE)
        except (CellplanError, OSError) as error:
            if str(error) != self._trouble:
                self.store.progress(f"{error} The service keeps trying.")
            self._trouble = str(error)
            self._alerts.report(Kind.SERVICE, self._trouble)
            self._resume_at = time.monotonic() + SECONDS_AFTER_TROUBLE

    def _empty_inbox(self) -> None:
        if (strays := self._inbox.stray_folders()) != self._strays and strays:
            self.store.progress(f"The inbox takes files, not folders, so it leaves {listed(strays)} alone.")
        self._strays = strays
        if files := self._inbox.take():
            self.store.check_room()
            names = valid_text(listed(file.name for file in files))
            self._announce(inbox_flow(names, Opaque((self.store, self._inbox, files))))

    def _report_file(self, name: str, reason: str | None) -> None:
        if reason is None:
            self._alerts.end(Kind.FILE, name)
        else:
            self._alerts.report(
                Kind.FILE, f"{name} was rejected, and nothing changed. {reason}", name, reason
            )

    def _announce(self, stored: Sequence[Ingested | None]) -> None:
        if changes := [one for one in stored if one and one.changed and not one.missing]:
            announce_change(self.deployments.address, self.store, changes[-1].input_version)

    def _read_store(self) -> None:
        """Read the store only when its files have changed, because an open database locks analysts out."""
        store = self.store
        places = (*store.path.glob(f"{store.database.file.name}*"), store.plans, store.work)
        files = [(place, place.stat().st_mtime_ns) for place in places if place.exists()]
        if files == self._files_seen:
            return
        for run_id in sorted(set(store.run_ids()) - self._known_runs):
            store.progress(news_of(store.plan_folder(run_id)))
            self._known_runs.add(run_id)
        with store.one_reading():
            self.notifier.settings = self.poll.follow_settings().notify
            version = plannable_version(store)
        report_verdict(self._alerts)
        owed = version is not None and is_owed_a_plan(store, version)
        if not owed:
            self._alerts.end(Kind.RUN)
            report_range(self._alerts)  # the run has worked it out by now
        if version != self._version or not self._owed:
            self._retry_seconds = SHORTEST_RETRY
            # Whoever made a change is announcing it, unless it was made before the service began.
            self._wake_at = time.monotonic() + SECONDS_FOR_AN_EVENT * (self._files_seen is not None)
        self._files_seen, self._version, self._owed = files, version, owed

    def _wake_if_owed(self) -> None:
        """Send the event again if no run is on its way: events can be lost, and runs can fail."""
        if not self._owed or self._version is None or time.monotonic() < self._wake_at:
            return
        self._wake_at = time.monotonic() + SECONDS_BETWEEN_LOOKS
        if self.store.is_locked("plan") or self.deployments.due_runs(UNFINISHED, most=1):
            return
        if not is_owed_a_plan(self.store, self._version):  # a run may have ended since this round began
            return
        news = f"Input version {self._version} needs a plan; starting a run."
        self.store.progress(f"{news} {self._last_failure()}".strip())
        announce_change(self.deployments.address, self.store, self._version)
        self._retry_seconds = min(2 * self._retry_seconds, LONGEST_RETRY)
        self._wake_at = time.monotonic() + self._retry_seconds

    def _last_failure(self) -> str:
        """Why the last run failed, if it did. Each failed run is reported once."""
        ended = self.deployments.due_runs(("COMPLETED", "FAILED", "CRASHED"), most=1)
        if not ended or ended[0]["state_type"] == "COMPLETED":
            return ""
        failure = f"The last run failed: {ended[0]['state']['message']}"
        if ended[0]["id"] != self._failed_run:
            self._failed_run = ended[0]["id"]
            self._alerts.report(Kind.RUN, failure)
        return failure
