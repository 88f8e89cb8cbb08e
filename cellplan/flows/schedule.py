"""The service's schedule, checked before anything starts."""

import asyncio
from zoneinfo import available_timezones

from prefect.client.schemas.schedules import CronSchedule
from prefect.schedules import Cron, Schedule
from prefect.server.schemas.schedules import CronSchedule as ServerSchedule
from tzlocal import get_localzone_name

from cellplan.cellcore.base.errors import Fault, did_you_mean, refuse


def make_schedule(cron: str, time_zone: str | None) -> Schedule:
    """Without a time zone, the schedule takes this computer's."""
    faults, zones = [], available_timezones() | {"UTC"}
    try:
        if not _ever_comes(CronSchedule(cron=cron).cron):
            faults.append(Fault(f"'{cron}' names a day that never comes.", "--cron"))
    except ValueError:
        example = "minute, hour, day, month and weekday, as in '0 6 * * 1' for Mondays at 06:00"
        faults.append(Fault(f"'{cron}' is not a cron line. Give {example}.", "--cron"))
    if time_zone is not None and time_zone not in zones:
        hint = did_you_mean(time_zone, zones) or " Give a name such as Europe/Berlin."
        faults.append(Fault(f"'{time_zone}' is not a time zone.{hint}", "--timezone"))
    refuse(faults)
    return Cron(cron, timezone=time_zone or _local_zone(zones))


def _ever_comes(cron: str) -> bool:
    """Prefect accepts 31 February, and its scheduler then fails on it."""
    try:
        return bool(asyncio.run(ServerSchedule(cron=cron).get_dates(n=1)))
    except ValueError:
        return False


def _local_zone(zones: set[str]) -> str:
    try:
        name = get_localzone_name()
    except (LookupError, ValueError):
        return "UTC"
    return name if name in zones else "UTC"
