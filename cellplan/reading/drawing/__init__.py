"""Reading CAD drawings. The modules import ezdxf, which is slow to load, so import them only if needed."""

from pathlib import Path
from typing import Any

from cellplan.cellcore.plant.settings import Settings, make_settings


def is_drawing(path: Path) -> bool:
    """A DWG file counts, so that it is refused as a drawing."""
    return path.suffix.lower() in (".dxf", ".dwg") and not path.is_dir()


def with_drawn(settings: Settings, drawn: dict[str, Any] | None) -> Settings:
    """The settings with this in place of what was read from a drawing before."""
    values = settings.given()
    return make_settings(values | {"floor": values.get("floor", {}) | {"drawn": drawn}})
