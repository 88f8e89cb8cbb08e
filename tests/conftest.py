import gc
import os
import signal
from tempfile import TemporaryDirectory

import pytest

from tests import databases
from tests.browsing import browser  # noqa: F401
from tests.short_search import short_search  # noqa: F401
from tests.support import ROOT, SOLVED_VARIABLE

os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
# Tests start their own servers, and must never reach a developer's.
os.environ.pop("PREFECT_API_URL", None)
# The tests keep all cores busy, and its idle threads would spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["PYTHONPATH"] = str(ROOT)
os.environ[databases.PASSWORD_VARIABLE] = databases.PASSWORD
# A shell starts its background jobs deaf to Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)
# As the command does: compiling kernels makes many objects and little garbage.
gc.set_threshold(500_000)


# The longest tests start first. While one worker compiles kernels, the others take tests that need none,
# or each would compile them too: first the default model's, then a floor's, then a hall's.
FIRST = (
    "tests/flows/test_service",
    *(
        f"tests/reading/{name}"
        for name in ("sources", "test_damage", "test_demand", "test_values", "test_work")
    ),
    "tests/cellcore/plant",
    "tests/cellcore/search/floor/test_properties",
    "tests/flows",
    "tests/cellcore/search/floor/test_hall_properties",
    "tests/tasks",
    "tests/storage",
    "tests/released",
    "tests/cellcore/models/published",
)


@pytest.fixture(scope="session")
def postgresql():
    with databases.postgresql() as server:
        yield server


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers inherit it
        folder = TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ[SOLVED_VARIABLE] = folder.name


def pytest_sessionfinish():
    gc.freeze()  # or each worker searches its whole heap for garbage, several times, as it ends


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [*map(item.nodeid.startswith, FIRST), True].index(True))


def pytest_make_parametrize_id(val, argname):
    """A workbook's bytes hold the time, and all workers must give a test the same name."""
    return argname if isinstance(val, bytes) else None
