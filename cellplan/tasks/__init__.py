"""Steps that join the core, the store and the report. Only `prefect_tasks` needs Prefect."""

import os

# A plant's data is confidential. Prefect reads these as it is imported, and reports its use without them.
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
