import os

from tests.support import ROOT

os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
# Tests start their own servers, and must never reach a developer's.
os.environ.pop("PREFECT_API_URL", None)
os.environ["PYTHONPATH"] = str(ROOT)
