"""Whether a store's service is alive and keeps up. It is read from the store, with no Prefect server."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cellplan.storage.alerts import Alert, Kind, read_alerts
from cellplan.storage.store import Store
from cellplan.tasks.backlog import owed_since, plannable_version

LONGEST_SILENCE = timedelta(minutes=15)
_NEWS = (Kind.CHANGE, Kind.RANGE)


@dataclass(frozen=True)
class Failure:
    kind: str  # file, source, run, service or notification
    message: str
    time: datetime
    ended: bool


@dataclass(frozen=True)
class Status:
    """`problems` says why it is not `ok`."""

    ok: bool
    problems: tuple[str, ...]
    alive: bool
    key: str
    input_version: int | None
    latest_run_id: str | None
    plan_owed: bool
    owed_since: datetime | None
    last_failure: Failure | None


def send_heartbeat(store: Store) -> None:
    """Touch the heartbeat file. The service does this in each round."""
    with suppress(OSError):
        _heartbeat(store).parent.mkdir(exist_ok=True)
        _heartbeat(store).touch()


def store_status(store: Store, overdue: timedelta) -> Status:
    with store.one_reading():
        now, version, newest = datetime.now(UTC), plannable_version(store), store.newest_version()
    since = owed_since(store, version) if version else None
    failures = [alert for alert in read_alerts(store) if alert.kind not in _NEWS]
    problems = [death] if (death := _why_not_alive(store, now)) else []
    if since and now - since > overdue:
        problems.append(f"A plan has been owed for more than {overdue / timedelta(minutes=1):g} minutes.")
    # A rejected file stops nothing, and nobody may ever send it again.
    problems += [alert.message for alert in failures if not (death or alert.ended or alert.kind == Kind.FILE)]
    return Status(
        ok=not problems,
        problems=tuple(problems),
        alive=not death,
        key=store.key,
        input_version=newest,
        latest_run_id=store.find_run("latest") if store.run_ids() else None,
        plan_owed=since is not None,
        owed_since=since,
        last_failure=_failure(failures[-1]) if failures else None,
    )


def _why_not_alive(store: Store, now: datetime) -> str | None:
    if not store.service_holds("service"):
        return "No service is running on this store."
    with suppress(FileNotFoundError):
        silence = now - datetime.fromtimestamp(_heartbeat(store).stat().st_mtime, UTC)
        if silence > LONGEST_SILENCE:
            return f"The service has done nothing for {silence // timedelta(minutes=1):,} minutes."
    return None


def _failure(alert: Alert) -> Failure:
    return Failure(alert.kind.value, alert.message, alert.time, alert.ended)


def _heartbeat(store: Store) -> Path:
    return store.work / "service" / "heartbeat"
