"""Keeping Prefect from reading its settings files. Prefect itself is not imported until that is needed.

Prefect reads the active profile, and `.env`, `prefect.toml` and `pyproject.toml` in the current folder. Those
are for other work: their keys and headers must not reach our server, they must not turn checks off, and one
that is broken or forbidden must not stop a plan. Prefect has no switch for this.
"""

import os
import sys
import warnings
from functools import cache
from typing import Any


@cache
def ignore_settings_files() -> None:
    """From now on, Prefect takes its settings from the environment alone."""
    from prefect.settings.base import PrefectBaseSettings
    from prefect.settings.models.plugins import PluginsSettings
    from prefect.settings.sources import EnvFilterSettingsSource

    def sources(cls: Any, settings_cls: Any, init_settings: Any, *_: Any, **__: Any) -> tuple[Any, ...]:
        # As in Prefect, a field's bare name is not that of a variable.
        fields = settings_cls.model_fields
        aliases = (alias for f in fields.values() for alias in getattr(f.validation_alias, "choices", ()))
        bare = [*fields, *(alias.path[0] for alias in aliases if not isinstance(alias, str))]
        return init_settings, EnvFilterSettingsSource(settings_cls, env_filter=bare)

    for settings in (PrefectBaseSettings, PluginsSettings):
        settings.settings_customise_sources = classmethod(sources)  # type: ignore[assignment]
    # Else Pydantic warns that the files which Prefect names have no reader.
    PrefectBaseSettings._settings_warn_unused_config_keys = staticmethod(lambda *_, **__: None)  # type: ignore[method-assign]


def never_read_settings_files() -> None:
    """For a process that runs only cellplan. Call it before Prefect is imported, which would read them."""
    os.environ["PREFECT_PROFILES_PATH"] = os.devnull
    os.environ.pop("PREFECT_PROFILE", None)
    warnings.filterwarnings("ignore", "Failed to create the Prefect home")  # we keep nothing there
    sys.meta_path.insert(0, _BeforeFirstReading())


class _BeforeFirstReading:
    """An import hook that finds nothing. `import prefect` has no other point at which to step in."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "prefect.context":
            ignore_settings_files()
