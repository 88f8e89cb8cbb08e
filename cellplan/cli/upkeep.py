"""A service's status, and what is pruned, on the terminal."""

import json
from dataclasses import asdict
from datetime import datetime
from itertools import groupby

from cellplan.cellcore.base.text import counted, listed
from cellplan.cli.terminal import bullets, say, table
from cellplan.tasks.pruning import Pruning
from cellplan.tasks.status import Status

MOST_RUNS = 20


def print_json(facts: Status | Pruning) -> None:
    print(json.dumps(asdict(facts), default=datetime.isoformat))


def show_status(status: Status) -> None:
    say("All is well." if status.ok else "This store needs attention.", "bold")
    for problem in status.problems:
        say(f"  - {problem}")
    failure = "none"
    if last := status.last_failure:
        failure = f"{_local(last.time)}{' (now over)' * last.ended}: {last.message}"
    rows = [
        ("Service", "alive" if status.alive else "not alive"),
        ("Input version", status.input_version or "none yet"),
        ("Latest run", status.latest_run_id or "none yet"),
        ("Plan owed", f"yes, since {_local(status.owed_since)}" if status.owed_since else "no"),
        ("Last failure", failure),
        ("Key in Prefect", status.key),
    ]
    table(["", ""], rows)


def show_pruning(pruning: Pruning) -> None:
    if not pruning.runs and not pruning.input_versions:
        say("There is nothing to remove.")
    runs = list(pruning.runs)
    if len(runs) > MOST_RUNS:
        runs[MOST_RUNS // 2 : -MOST_RUNS // 2] = [f"{len(runs) - MOST_RUNS:,} more, which --json lists"]
    run_count, version_count = _counts(pruning)
    bullets(f"{run_count} to remove", runs)
    title = f"{version_count} to remove, with their files in inbox/done"
    bullets(title, [_ranges(pruning.input_versions)] if pruning.input_versions else [])
    bullets("Old runs that stay, because they are accepted or other runs need them", pruning.needed_runs)


def show_outcome(pruning: Pruning) -> None:
    if not pruning.runs and not pruning.input_versions:
        return
    say()
    if pruning.removed:
        runs, versions = _counts(pruning)
        say(f"Removed {runs} and {versions}. That freed {pruning.freed_bytes / 1e6:,.1f} MB.")
    else:
        say("Nothing was removed. To remove them, add --yes.")


def _counts(pruning: Pruning) -> tuple[str, str]:
    return counted(len(pruning.runs), "run"), counted(len(pruning.input_versions), "input version")


def _ranges(numbers: tuple[int, ...]) -> str:
    """'1 to 4 and 7'."""
    groups = ([n for _, n in group] for _, group in groupby(enumerate(numbers), lambda at: at[1] - at[0]))
    return listed((f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in groups), most=MOST_RUNS)


def _local(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M:%S %Z}"
