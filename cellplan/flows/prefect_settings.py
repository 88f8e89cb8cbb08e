"""Prefect's settings, from the environment alone.

Prefect also reads the active profile, and `.env`, `prefect.toml` and `pyproject.toml` in the current folder.
Those are for other work: their keys and headers must not reach our server, nor may they turn checks off.
Prefect has no switch for this, and reads them again whenever it copies its settings. So importing this module
takes them out of its sources, here and in each run's process and Dask worker that loads a flow.
"""

from typing import Any

# This import loads the process's own settings, so a caller's other flows keep their profile.
from prefect.context import SettingsContext
from prefect.settings import Profile, Settings
from prefect.settings.base import PrefectBaseSettings
from prefect.settings.sources import EnvFilterSettingsSource

_all_sources = vars(PrefectBaseSettings)["settings_customise_sources"].__func__


def _sources_without_files(*arguments: Any, **named: Any) -> tuple[Any, ...]:
    given, *others = _all_sources(*arguments, **named)
    return given, *(source for source in others if isinstance(source, EnvFilterSettingsSource))


PrefectBaseSettings.settings_customise_sources = classmethod(_sources_without_files)  # type: ignore[assignment]
# Else Pydantic warns that the files which Prefect names have no reader.
PrefectBaseSettings._settings_warn_unused_config_keys = staticmethod(lambda *_, **__: None)  # type: ignore[method-assign]


def environment_settings() -> SettingsContext:
    return SettingsContext(profile=Profile(name="cellplan"), settings=Settings())
