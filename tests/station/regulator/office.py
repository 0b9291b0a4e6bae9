"""A regulator in this process, and the links that lanes reach it by."""

import gzip
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from station.records.identity import identity_in, key_of
from station.records.reader import Reader
from station.records.signing import Signed
from station.regulator.admission import enrol
from station.regulator.app import create_app
from station.regulator.intake import Intake
from station.regulator.status import status
from station.uplink.batches import Packer
from station.uplink.transport import Undelivered
from station.uplink.upload import upload


class Office:
    """It is a `Transport` too, straight into the application."""

    url = "https://regulator.test"

    def __init__(self, store, db):
        self.store, self.db = store, db
        self.intake = Intake(store, accept_simulated=True)
        self.app = create_app(self.intake)
        self.client = self.app.test_client()

    def enrol(self, data_dir, **options):
        enrol(self.store, identity_in(data_dir), **options)

    def post(self, body):
        return self.client.post("/v1/batches", data=body, content_type="application/gzip")

    def exchange(self, batch):
        reply = self.post(gzip.compress(batch.text(), 1))
        if reply.status_code != 200:
            raise Undelivered(reply.json["error"])
        return Signed.parse(reply.data)

    def upload(self, data_dir):
        return upload(data_dir, self)

    def lane(self, data_dir):
        [found] = status(self.store, identity_in(data_dir).id, 1000).lanes
        return found

    def flags(self, data_dir):
        return sorted((flag.code, flag.seq or 0) for flag in self.lane(data_dir).flags)

    def stored(self):
        return self.store.sql.value("SELECT count(*) FROM entries")


@contextmanager
def packer_of(data_dir):
    with Reader.open(data_dir) as reader:
        yield Packer(reader, key_of(data_dir, reader.identity))


class Quiet(ThreadingHTTPServer):
    def handle_error(self, request, client_address):
        """Broken connections are what these servers are for."""


@contextmanager
def serving(answer, tls=None):
    """A server on loopback. `answer(handler, body)` gives (status, headers, body), or None to
    hang up."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if reply := answer(self, body):
                code, headers, content = reply
                self.send_response(code)
                for name, value in ({"Content-Length": len(content)} | headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST

        def log_message(self, *args):
            pass

    with Quiet(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def relay_to(office):
    def answer(handler, body):
        reply = office.app.test_client().open(handler.path, method=handler.command, data=body)
        office.store.sql.close()  # the thread ends with the request
        return reply.status_code, {}, reply.data

    return answer


on_both = pytest.mark.parametrize("db", ["sqlite", "postgresql"], indirect=True)
