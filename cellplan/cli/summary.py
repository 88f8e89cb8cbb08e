"""A plan as an answer on the terminal."""

import json

from cellplan.api import Result
from cellplan.cli.terminal import say


def show_result(result: Result, as_json: bool) -> None:
    say(json.dumps({"objective": result.objective, "metrics": result.metrics, "broken": result.broken_rules}))
