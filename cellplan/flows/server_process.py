"""The program that runs a Prefect server: `server_process.py HOST PORT`, or no arguments to only migrate.

It prints its port, and stops when its standard input closes. That happens however its parent ends, so
not even `kill -9` leaves a server behind.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock

SECONDS_TO_STOP = 10


def migrate() -> None:
    from prefect.server.database import provide_database_interface

    async def create() -> None:
        database = provide_database_interface()
        await database.create_db()
        await (await database.engine()).dispose()

    asyncio.run(create())


def serve(host: str, port: int) -> None:
    orphaned = threading.Event()
    threading.Thread(target=_watch_parent, args=(orphaned,), daemon=True).start()
    with FileLock("server.lock"):  # the server of a parent that was killed may still be stopping
        try:
            listener = socket.create_server((host, port), family=socket.getaddrinfo(host, port)[0][0])
        except OSError as error:
            print(error.strerror, flush=True)
            return
        # Without this, each answer on a kept connection waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        print(listener.getsockname()[1], flush=True)
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads on, and a full pipe would block
        _run(listener, orphaned)
    os._exit(0)  # all is stored, and taking the interpreter apart would cost most of a second


def _run(listener: socket.socket, orphaned: threading.Event) -> None:
    gc.disable()  # importing makes many objects and little garbage
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app()
    app.add_middleware(_asking_to_retry_soon)
    if not os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        app.add_middleware(_only_local_pages, {"localhost", listener.getsockname()[0]})
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    gc.freeze()
    gc.enable()

    def stop_when_orphaned() -> None:
        orphaned.wait()
        server.should_exit = True

    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    server.run([listener])


def _asking_to_retry_soon(app: Any) -> Any:
    """An automation's new run often meets another write in SQLite, and would then wait 2 s to try again.

    Other requests keep their long pauses: unlike this one, they are not sent anew once their tries run out.
    """

    async def asking(scope: Any, receive: Any, send: Any) -> None:
        async def send_with_advice(message: dict[str, Any]) -> None:
            if message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE:
                message["headers"] = [*message["headers"], (b"retry-after", b"0.25")]
            await send(message)

        creates_a_run = scope.get("path", "").endswith("/create_flow_run")
        await app(scope, receive, send_with_advice if creates_a_run else send)

    return asking


def _only_local_pages(app: Any, hosts: set[str]) -> Any:
    """A browser lets any web page send requests to loopback; CORS only hides the answers."""
    from starlette.responses import PlainTextResponse

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        origin = dict(scope.get("headers", ())).get(b"origin")
        foreign = origin and urlsplit(origin.decode("latin-1")).hostname not in hosts
        refusal = PlainTextResponse("Pages from other hosts need a server with a password.", 403)
        await (refusal if foreign else app)(scope, receive, send)

    return guarded


def _watch_parent(orphaned: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    orphaned.set()
    time.sleep(SECONDS_TO_STOP)
    os._exit(1)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        serve(sys.argv[1], int(sys.argv[2]))
    else:
        migrate()
