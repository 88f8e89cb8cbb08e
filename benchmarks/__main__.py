"""python -m benchmarks [NAME...] [--seeds N]"""

import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

import psutil

from benchmarks.support import SHARED, MissingDataError
from cellplan.cellcore.search.threads import cores

NAMES = sorted(
    file.stem for file in Path(__file__).parent.glob("*.py") if "\ndef main(" in file.read_text("utf-8")
)


def run() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Run benchmarks on a quiet machine.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(NAMES)}; all unless given")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    os.environ.pop("PREFECT_API_URL", None)
    memory = psutil.virtual_memory().total / 2**30
    print(f"{cores()} cores, {platform.machine()}, {memory:.0f} GiB, Python {platform.python_version()}")
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        try:
            import_module(f"benchmarks.{name}").main(arguments.seeds)
        except MissingDataError:
            print(f"Skipped: {SHARED}, with data that we may not ship, is absent.")


if __name__ == "__main__":
    run()
