"""Sending a store's alerts to people, through Apprise.

An Apprise URL is a secret as a whole, so it stays in the environment, and no message or log repeats it.
"""

import logging
import os
import textwrap
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

from cellplan.cellcore.base.errors import CellplanError, input_error
from cellplan.cellcore.base.text import valid_text
from cellplan.cellcore.plant.settings.service import NotifySettings
from cellplan.cellcore.plant.settings.sources import without_passwords
from cellplan.storage.alerts import Alert, Alerts, Kind

TITLES = {
    Kind.CHANGE: "a change of plan is advised",
    Kind.RANGE: "reality has left the forecast's range",
    Kind.FILE: "a file was rejected",
    Kind.SOURCE: "the sources cannot be read",
    Kind.RUN: "runs keep failing",
    Kind.SERVICE: "the service cannot work",
}
FAILED_RUNS_TO_TELL = 3
TROUBLE_TO_TELL = timedelta(minutes=1)
TOO_OLD_TO_TELL = timedelta(days=1)
SHORTEST_RETRY, LONGEST_RETRY = 5, 600
MOST_CHARACTERS = 600


@dataclass
class Notifier:
    """It tries until each destination has each alert, so a receiver that was down gets it later."""

    alerts: Alerts
    settings: NotifySettings
    _retry_at: float = 0
    _retry_seconds: float = SHORTEST_RETRY

    def round(self) -> None:
        due = list(filter(is_due, self.alerts.standing()))
        if not due:
            self.alerts.end(Kind.NOTIFICATION)
        if not due or time.monotonic() < self._retry_at:
            return
        try:
            if receivers := destinations(self.settings):
                self._send(due, receivers)
        except CellplanError as error:
            if self._retry_seconds == SHORTEST_RETRY:
                self.alerts.store.progress(f"{error} The service keeps trying.")
            self.alerts.report(Kind.NOTIFICATION, str(error))
            self._retry_at = time.monotonic() + self._retry_seconds
            self._retry_seconds = min(2 * self._retry_seconds, LONGEST_RETRY)
        else:
            self.alerts.end(Kind.NOTIFICATION)
            self._retry_seconds = SHORTEST_RETRY

    def _send(self, due: list[Alert], receivers: list[Any]) -> None:
        store, failed = self.alerts.store, set[int]()
        for alert in due:
            title = valid_text(f"cellplan, {store.name}: {TITLES[alert.kind]}")
            body = textwrap.shorten(without_passwords(alert.message), MOST_CHARACTERS, placeholder=" ...")
            reached = set(alert.reached)
            for number, receiver in enumerate(receivers, start=1):
                if number not in reached | failed:
                    (reached if _delivers(receiver, title, body) else failed).add(number)
            self.alerts.note_delivery(
                alert, tuple(reached), told=reached >= set(range(1, len(receivers) + 1))
            )
        if failed:
            where = f"URL {min(failed)} of {len(receivers)} in {self.settings.variable}"
            raise CellplanError(f"A notification could not be sent to {where}.")


def is_due(alert: Alert) -> bool:
    """One failed run or a moment's trouble is not worth a message, as the service tries again."""
    if alert.told or alert.kind not in TITLES or datetime.now(UTC) - alert.time > TOO_OLD_TO_TELL:
        return False
    if alert.kind == Kind.RUN:
        return alert.count >= FAILED_RUNS_TO_TELL
    return alert.kind != Kind.SERVICE or alert.time - alert.since >= TROUBLE_TO_TELL


def destinations(settings: NotifySettings) -> list[Any]:
    """An `Apprise` for each URL. There are none if the operator has set nothing."""
    urls = os.environ.get(settings.variable, "").split()
    if not urls and settings.variable != NotifySettings().variable:
        raise input_error(f"notify.variable names {settings.variable}, which is not in the environment.")
    receivers = list(map(_receiver, urls))
    if unknown := [number for number, receiver in enumerate(receivers, start=1) if not len(receiver)]:
        advice = "Separate URLs by spaces, and write them as in mailtos://USER:PASSWORD@HOST?to=ADDRESS."
        raise input_error(f"Apprise cannot use URL {unknown[0]} of {len(urls)}. {advice}", settings.variable)
    return receivers


@cache
def _receiver(url: str) -> Any:
    # Their logs quote the URL.
    logging.getLogger("apprise").disabled = True
    logging.getLogger("urllib3").setLevel(logging.CRITICAL)
    from apprise import Apprise, AppriseAsset

    return Apprise(url, asset=AppriseAsset(app_id="cellplan", app_desc="cellplan", async_mode=False))


def _delivers(receiver: Any, title: str, body: str) -> bool:
    try:
        return bool(receiver.notify(body, title, body_format="text"))
    except Exception:  # no plugin may stop the service, or show its URL in a traceback
        return False
