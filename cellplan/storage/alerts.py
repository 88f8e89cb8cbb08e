"""What the service has to tell people: one alert for each cause, kept over a restart."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

from pydantic import TypeAdapter

from cellplan.cellcore.base.text import valid_text
from cellplan.storage.durable import replace_file
from cellplan.storage.store import Store

MOST_FILE_ALERTS = 100


class Kind(StrEnum):
    CHANGE = "change"  # the verdict
    RANGE = "range"  # the actual saving is outside the promised range
    FILE = "file"  # rejected
    SOURCE = "source"
    RUN = "run"
    SERVICE = "service"  # it has lost its server, its disk or the database
    NOTIFICATION = "notification"  # it could not be sent


@dataclass(frozen=True)
class Alert:
    """An alert is active from its first report until it ends, or one with another `cause` replaces it."""

    kind: Kind
    subject: str  # separates the alerts of a kind that can stand together
    cause: str
    message: str
    since: datetime
    time: datetime  # of the last report
    count: int = 1
    ended: bool = False
    told: bool = False
    reached: tuple[int, ...] = ()  # the numbers of the destinations that have it


_FILE_FORMAT = TypeAdapter(list[Alert])


def alerts_file(store: Store) -> Path:
    return store.work / "service" / "alerts.json"


def read_alerts(store: Store) -> list[Alert]:
    """The store's alerts, in the order of their last reports."""
    try:
        return _FILE_FORMAT.validate_json(alerts_file(store).read_bytes())
    except (FileNotFoundError, ValueError):
        return []


@dataclass
class Alerts:
    """A store's alerts, which only its service writes. They are also in memory, as the disk may be full."""

    store: Store
    _alerts: dict[tuple[Kind, str], Alert] = field(init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        self._alerts = {(alert.kind, alert.subject): alert for alert in read_alerts(self.store)}

    def report(self, kind: Kind, message: str, subject: str = "", cause: str = "") -> None:
        message, subject, cause = map(valid_text, (message, subject, cause))
        now = datetime.now(UTC)
        with self._lock:
            last = self._alerts.pop((kind, subject), None)
            if last and not last.ended and last.cause == cause:
                self._put(replace(last, message=message, time=now, count=last.count + 1))
            else:
                self._put(Alert(kind, subject, cause, message, now, now))

    def end(self, kind: Kind, subject: str = "") -> None:
        with self._lock:
            alert = self._alerts.get((kind, valid_text(subject)))
            if alert and not alert.ended:
                self._put(replace(alert, ended=True))

    def standing(self) -> list[Alert]:
        with self._lock:
            return [alert for alert in self._alerts.values() if not alert.ended]

    def note_delivery(self, alert: Alert, reached: tuple[int, ...], told: bool) -> None:
        with self._lock:
            current = self._alerts.get((alert.kind, alert.subject))
            if current and (current.since, current.cause) == (alert.since, alert.cause):
                self._put(replace(current, reached=reached, told=told))

    def _put(self, alert: Alert) -> None:
        self._alerts[alert.kind, alert.subject] = alert
        for oldest in [key for key in self._alerts if key[0] == Kind.FILE][:-MOST_FILE_ALERTS]:
            del self._alerts[oldest]
        with suppress(OSError):
            replace_file(alerts_file(self.store), _FILE_FORMAT.dump_json(list(self._alerts.values())))
