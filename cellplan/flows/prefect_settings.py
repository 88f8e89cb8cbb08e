"""Prefect's settings, from the environment alone.

Prefect reads its files again whenever it copies its settings. So importing this module takes them out of its
sources, here and in each run's process and Dask worker that loads a flow.
"""

# This import loads the process's own settings, so a caller's other flows keep their profile.
from prefect.context import SettingsContext
from prefect.settings import Profile, Settings

from cellplan.flows.prefect_files import ignore_settings_files

ignore_settings_files()


def environment_settings() -> SettingsContext:
    return SettingsContext(profile=Profile(name="cellplan"), settings=Settings())
