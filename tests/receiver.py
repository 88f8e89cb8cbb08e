"""A webhook on loopback, for notifications."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

TOKEN = "made-up-token"


@contextmanager
def receiving():
    """`messages` lists what it has taken. It answers with `status`."""
    receiver = SimpleNamespace(messages=[], status=200)

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if receiver.status == 200 and self.path == f"/{TOKEN}":
                receiver.messages.append(f"{message['title']}\n{message['message']}")
            self.send_response(receiver.status)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        receiver.url = f"json://127.0.0.1:{server.server_port}/{TOKEN}"
        try:
            yield receiver
        finally:
            server.shutdown()
