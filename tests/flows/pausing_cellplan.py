"""The command, made to stand still at a step, so that a test can kill it just there.

A step pauses once, if its name is a file in the folder PAUSES; that file then becomes NAME.pid.
A run's process imports this module too.
"""

import os
import time
from pathlib import Path

from cellplan.cellcore import solve
from cellplan.cli.app import main
from cellplan.storage import inbox, input_versions, plan_folder


def pause_after(module, function, step):
    original = getattr(module, function)

    def pausing(*arguments):
        result = original(*arguments)
        request = Path(os.environ["PAUSES"], step)
        if request.exists():
            request.write_text(str(os.getpid()))
            request.rename(request.with_suffix(".pid"))
            time.sleep(600)
        return result

    setattr(module, function, pausing)


pause_after(input_versions, "add_version", "ingest")
pause_after(solve, "plan_horizon", "search")
pause_after(plan_folder, "write_through", "publishing")

inbox.QUIET_SECONDS = inbox.CLOSED_QUIET_SECONDS = inbox.RENAMED_QUIET_SECONDS = 1

if __name__ == "__main__":
    main()
