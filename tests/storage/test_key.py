import hashlib
import shutil

from cellplan.storage.store import Store
from tests.released.release import unpack_store
from tests.stores import write


def test_two_stores_made_at_one_path_differ_and_so_does_a_copy(tmp_path):
    store, keys = Store(tmp_path / "store"), []
    for _ in range(2):
        shutil.rmtree(store.path, ignore_errors=True)
        store.create()
        keys.append(store.key)
    keys.append(Store(shutil.copytree(store.path, tmp_path / "copy")).key)
    assert len(set(keys)) == 3
    shutil.rmtree(store.work)
    store.create()
    assert store.key == keys[1]


def test_a_released_store_keeps_its_key_until_it_is_given_an_identity(tmp_path):
    store = Store(unpack_store(tmp_path))
    released = hashlib.sha256(bytes(store.path.resolve())).hexdigest()[:8]
    store.create()
    store.accept(store.run_ids()[0])
    assert store.key == released
    write(store.identity, "Plant North\n")
    assert store.key != released
