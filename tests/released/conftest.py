import pytest

from tests.flows.conftest import _shared_server, server  # noqa: F401 (fixtures)
from tests.released.release import unpack_store
from tests.stores import small_plant


@pytest.fixture
def store(tmp_path):
    return unpack_store(tmp_path)


@pytest.fixture
def plant(tmp_path):
    return small_plant(tmp_path / "plant")
