"""Frames and paths as the values of a command's JSON."""

import json
from pathlib import Path
from typing import Any

import pandas as pd


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return list(json.loads(frame.to_json(orient="records", date_format="iso", double_precision=15)))


def full_path(path: Path | None) -> str | None:
    return None if path is None else str(path.resolve())
