import os
import re
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest

import cellplan
from cellplan.api import stored
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.flows.address import running_server
from cellplan.flows.schedule import make_schedule
from cellplan.flows.server import service_server
from cellplan.flows.service import listening_faults
from cellplan.storage.store import Store
from cellplan.tasks.news import news_of
from tests.databases import PASSWORD
from tests.receiver import TOKEN, receiving
from tests.stores import (
    CROSSED,
    USUAL,
    demand_csv,
    eventually,
    filled_store,
    plan_directly,
    quantities,
    snapshot,
    while_running,
    write,
)
from tests.support import frame, run_cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the tests send Unix signals")

NEVER = "0 0 29 2 *"
WITHOUT_ROOTS_RIGHTS = ["setpriv", "--inh-caps=-all", "--bounding-set=-dac_override,-dac_read_search"]


class Service:
    def __init__(self, store, *arguments, variables=(), shut_out=False):
        self.store, self.folder = store, store.path.parent
        self.log = self.folder / f"service-{time.monotonic_ns()}.log"
        program = Path(__file__).with_name("pausing_cellplan.py")
        command = [sys.executable, program, "serve", "--store", store.path, "--port", "0", *arguments]
        place = self.folder
        if shut_out:  # as after `sudo -u` in another user's home
            (place := self.folder / "private").mkdir()
            command = ["sh", "-c", 'chmod 0 . && exec "$@"', "sh", *command]
            command = [*WITHOUT_ROOTS_RIGHTS * (os.getuid() == 0), *command]
        with self.log.open("w") as log:
            environment = os.environ | {"PAUSES": str(self.folder)} | dict(variables)
            self.process = psutil.Popen(command, cwd=place, env=environment, stdout=log, stderr=log)

    def wait_for(self, condition):
        return while_running(self.process, self.log, condition)

    def wait_for_plan(self, version):
        def published():
            runs = self.store.runs()
            return list(runs["run_id"][runs["input_version"] == version])

        return stored.show(self.wait_for(published)[-1], store=self.store.path)

    def wait_for_pause(self, step):
        self.wait_for((self.folder / f"{step}.pid").exists)
        return psutil.Process(int((self.folder / f"{step}.pid").read_text()))

    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def end(self, number):
        """Signal the service alone, and see that all it started ends too."""
        family = self.family()
        self.process.send_signal(number)
        status = self.process.wait(120)
        eventually(lambda: not any(map(is_running, family)), "something outlived the service")
        return status

    def kill_all(self):
        with suppress(psutil.NoSuchProcess):
            for process in self.family():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def serving(store, cron=NEVER, *arguments, **options):
    service = Service(store, "--cron", cron, *arguments, **options)
    try:
        service.wait_for(lambda: "Drop new files" in service.log.read_text())
        yield service
    finally:
        service.kill_all()


def demand_of_a(plan):
    return quantities(plan["families"])[("2", "A")]


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A store whose service was killed in ingest, its run in the search, and both in publishing."""
    folder = tmp_path_factory.mktemp("service") / "my plänt"
    store = filled_store(folder)
    for stranger in ("pandas.py", "tasks.py", "flows/__init__.py", "storage.py"):
        write(folder / stranger, "raise SystemExit('a stranger was imported')")
    plan_directly(store)
    plans_before = snapshot(store.plans)
    write(store.inbox / "demand.csv", demand_csv({"2": CROSSED}))
    for step in ("ingest", "search", "publishing"):
        (folder / step).touch()
    with serving(store) as service:
        service.wait_for_pause("ingest")
    version_after_ingest = store.newest_version()
    with serving(store) as service:
        service.wait_for_pause("search").kill()
        run = service.wait_for_pause("publishing")
        (folder / "publishing.pid").rename(folder / "publishing")
        run.kill()
        service.wait_for_pause("publishing")
        service.end(signal.SIGKILL)
    plans_unchanged = snapshot(store.plans) == plans_before
    return SimpleNamespace(
        store=store, version_after_ingest=version_after_ingest, plans_unchanged=plans_unchanged
    )


@pytest.fixture(scope="module")
def service(killed):
    """Started again, with a second store. The tests below share it, and the last one stops it."""
    south = filled_store(killed.store.path.parent / "south")
    stored.ingest([], store=south.path, settings={"notify.variable": "SOUTH"})
    south.accept(plan_directly(south)["run"]["run_id"].item())
    with receiving() as receiver, receiving() as souths:
        variables = {"CELLPLAN_NOTIFY": receiver.url, "SOUTH": souths.url, "no_proxy": "127.0.0.1"}
        with serving(killed.store, NEVER, "--store", south.path, variables=variables) as service:
            service.messages, service.south, service.souths_messages = (
                receiver.messages,
                south,
                souths.messages,
            )
            service.wait_for_plan(2)
            yield service


def told(service, words):
    return service.wait_for(lambda: [message for message in service.messages if words in message])


def test_the_log_tells_of_overload(tmp_path):
    plant = {
        "routings": frame("part machine run_minutes", ("A", "M1", 60)),
        "demand": frame("part period quantity", ("A", "1", 130)),
        "machines": frame("machine copies hours", ("M1", 1, 100)),
    }
    assert ", 30 hours of overload." in news_of(cellplan.solve(plant, out=tmp_path / "plan").path)


def test_killing_at_any_step_loses_nothing_and_needs_no_manual_step(killed, service):
    assert (killed.version_after_ingest, killed.plans_unchanged) == (1, True)
    plan = service.wait_for_plan(2)
    assert (demand_of_a(plan), plan["run"]["trigger"].item()) == (1, "change")
    assert (service.store.inbox / "done" / "2" / "demand.csv").exists()
    assert not list(service.store.work.glob("publishing/*"))

    def states():
        return [run["state_type"] for run in running_server(service.store).post("/flow_runs/filter", {})]

    service.wait_for(lambda: set(states()) - {"SCHEDULED"} == {"COMPLETED", "CRASHED"})
    assert states().count("CRASHED") == 4
    assert len(told(service, "runs keep failing\nThe last run failed")) == 1
    status = service.wait_for(lambda: (found := cellplan.status(store=service.store.path)).ok and found)
    assert (status.alive, status.plan_owed, status.last_failure.kind) == (True, False, "run")


def test_a_second_plant_has_its_own_inbox_runs_and_notifications(service):
    def runs_of_first():
        query = {"deployments": {"name": {"like_": f"{service.store.key}-on-change"}}}
        return running_server(service.south).post("/flow_runs/count", query)

    before = runs_of_first()
    write(service.south.inbox / "forecast.csv", demand_csv({"3": CROSSED}))
    (message,) = service.wait_for(lambda: service.souths_messages)
    assert f"a change of plan is advised\nRun {service.south.find_run('latest')}" in message
    assert runs_of_first() == before and not any("advised" in message for message in service.messages)
    service.wait_for(lambda: f"[{service.south.path}] Published" in service.log.read_text())


def test_the_ui_is_served_and_other_web_pages_are_kept_out(service):
    page = re.search(r"Prefect at (\S+)", service.log.read_text())[1]
    assert "<html" in httpx.get(page, trust_env=False, timeout=60).text
    for origin, status in {page: 200, "http://localhost:8000": 200, "http://other.test": 403}.items():
        answer = httpx.post(
            f"{page}/api/flows/count", headers={"Origin": origin}, trust_env=False, timeout=60
        )
        assert (answer.status_code, answer.headers.get("access-control-allow-origin")) == (status, None)


def test_after_a_bad_file_twenty_in_two_seconds_give_one_or_two_plans_the_last_on_the_last(service):
    store, plans = service.store, len(service.store.run_ids())
    write(store.inbox / "bad.csv", demand_csv({"2": {"Unrouted": 5}}))
    service.wait_for((store.inbox / "rejected" / "bad.csv").exists)
    assert "bad.csv, row 2, column part" in (store.inbox / "rejected" / "bad.csv.reason.txt").read_text()
    assert "bad.csv, row 2, column part" in told(service, "a file was rejected")[0]
    for number in range(1, 21):
        write(store.inbox / f"forecast {number}.csv", demand_csv({"2": USUAL | {"A": 100 + number}}))
        time.sleep(0.1)
    service.wait_for(lambda: len(list(store.inbox.glob("done/*/forecast*"))) == 20)
    assert demand_of_a(service.wait_for_plan(store.newest_version())) == 120
    assert len(store.run_ids()) - plans in (1, 2)


def test_other_commands_use_its_server_and_the_same_data_again_wakes_nobody(service, tmp_path):
    store, address = service.store, running_server(service.store)

    def announced():
        query = {"filter": {"event": {"name": ["cellplan.demand.changed"]}}}
        return [
            event["payload"]["input_version"] for event in address.post("/events/filter", query)["events"]
        ]

    with store.planning():  # keeps the service from sending events of its own
        first, again, last = (
            stored.ingest(write(tmp_path / "demand.csv", demand_csv({"3": {"A": n}})), store=store.path)
            for n in (5, 5, 6)
        )
        service.wait_for(lambda: last.input_version in announced())
        assert (again.changed, announced().count(first.input_version)) == (False, 1)
    manual = stored.plan(store=store.path)
    assert address.post("/flow_runs/count", {"flow_runs": {"name": {"any_": [manual.run_id]}}}) == 1


def test_a_source_is_polled_and_its_password_reaches_no_file(service, postgresql):
    store = service.store
    postgresql.run("CREATE TABLE served AS SELECT 'A' AS part, '2' AS period, 70 AS quantity")
    sources = {"url": postgresql.url, "poll_seconds": 1, "demand": {"sql": "SELECT * FROM served"}}
    with store.planning():  # one plan is enough
        version = stored.ingest([], store=store.path, settings={"sources": sources}).input_version
        postgresql.run("UPDATE served SET quantity = 80")
        service.wait_for(lambda: "The sources have changed" in service.log.read_text())
    assert demand_of_a(service.wait_for_plan(version + 1)) == 80
    postgresql.run("DROP TABLE served")
    service.wait_for(lambda: 'relation "served" does not exist' in service.log.read_text())
    assert store.newest_version() == version + 1
    assert len(told(service, "the sources cannot be read")) == 1
    assert not cellplan.status(store=store.path).ok
    files = [file for file in service.folder.rglob("*") if file.is_file()]
    assert any("prefect" in file.name for file in files) and any(file.suffix == ".html" for file in files)
    for secret in (PASSWORD[-8:], TOKEN):
        assert [file for file in files if secret.encode() in file.read_bytes()] == []
        assert secret not in str(service.messages)
    assert postgresql.url in stored.show(store=store.path)["run"]["settings"].item()


def test_a_second_service_is_refused(service):
    second = run_cli("serve", "--store", service.store.path, "--port", 0)
    assert second.returncode == 1 and "already running" in second.stderr


def test_a_killed_server_is_replaced_and_sigterm_stops_everything(service):
    assert not re.search("Traceback|prefect[.]|Warning", service.log.read_text()), service.log.read_text()
    next(child for child in service.family() if "server_process" in str(child.cmdline())).kill()
    service.wait_for(lambda: service.log.read_text().count("Drop new files") == 2)
    assert running_server(service.store).post("/automations/count", None) == 2
    assert service.end(signal.SIGTERM) == 0
    assert running_server(service.store) is None and not cellplan.status(store=service.south.path).alive
    assert "Traceback" not in service.log.read_text(), service.log.read_text()


@pytest.mark.parametrize(
    ("host", "password", "allowed"),
    [
        ("127.0.0.1", None, True),
        ("::1", None, True),
        ("localhost", None, True),
        ("0.0.0.0", None, False),
        ("", None, False),
        ("planner", "me:", False),
        ("0.0.0.0", "me:secret", True),
    ],
)
def test_beyond_loopback_needs_a_password(host, password, allowed):
    assert (not listening_faults(host, password)) == allowed


def test_commands_that_look_for_a_service_at_once_do_not_find_each_other(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(running_server, [Store(tmp_path)] * 100)) == {None}


def test_a_bad_schedule_is_refused_with_all_its_faults():
    with pytest.raises(InputError, match=r"(?s)'daily' is not a cron line.*Did you mean 'Europe/Berlin'"):
        make_schedule("daily", "Europe/Berln")


def test_a_schedule_must_come_some_day():
    assert make_schedule("0 0 29 2 *", "UTC").cron == "0 0 29 2 *"
    with pytest.raises(InputError, match="names a day that never comes"):
        make_schedule("0 0 31 2 *", "UTC")


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        server = service_server(Store(tmp_path), "127.0.0.1", taken.getsockname()[1], None)
        with pytest.raises(CellplanError, match="Choose another --port"), server:
            pass
