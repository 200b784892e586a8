"""Lambda's Runtime API, and a TLS endpoint that answers DynamoDB and SQS at once. Both are on loopback."""

import hashlib
import json
import os
import ssl
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from queue import Queue

SYSTEM_ROOTS = Path("/etc/ssl/certs/ca-certificates.crt")


class Server(ThreadingHTTPServer):
    def __init__(self, handler: type["Handler"]) -> None:
        super().__init__(("127.0.0.1", 0), handler)
        self.events: Queue[object] = Queue()
        self.replies: Queue[bytes] = Queue()
        # One for each time that the function asks for its next event.
        self.idle: Queue[None] = Queue()
        self.calls: list[str] = []

    def handle_error(self, request: object, client_address: object) -> None:
        """A killed receiver resets its connections."""


class Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1

    def log_message(self, *_: object) -> None:
        pass

    def body(self) -> bytes:
        if "chunked" not in self.headers.get("transfer-encoding", ""):
            return self.rfile.read(int(self.headers.get("content-length", 0)))
        data = b""
        while size := int(self.rfile.readline().strip(), 16):
            data += self.rfile.read(size + 2)[:-2]
        self.rfile.readline()
        return data

    def answer(self, status: int, value: object, headers: dict[str, str]) -> None:
        data = json.dumps(value).encode()
        self.send_response(status)
        for name, text in {**headers, "Content-Length": str(len(data))}.items():
            self.send_header(name, text)
        self.end_headers()
        self.wfile.write(data)


class RuntimeApi(Handler):
    def do_GET(self) -> None:
        self.server.idle.put(None)
        event = self.server.events.get()
        headers = {
            "Content-Type": "application/json",
            "Lambda-Runtime-Aws-Request-Id": os.urandom(16).hex(),
            "Lambda-Runtime-Deadline-Ms": str(int(time.time() * 1000) + 10_000),
            "Lambda-Runtime-Invoked-Function-Arn": "arn:aws:lambda:us-east-1:000000000000:function:bench",
        }
        self.answer(200, event, headers)

    def do_POST(self) -> None:
        self.server.replies.put(self.body())
        self.answer(202, {"status": "OK"}, {})


class Aws(Handler):
    """Every put succeeds, so a receiver takes each event for a new one."""

    def do_POST(self) -> None:
        request = json.loads(self.body())
        operation = self.headers["x-amz-target"].split(".")[-1]
        self.server.calls.append(operation)
        reply = {}
        if operation == "SendMessage":
            reply = {"MessageId": "1", "MD5OfMessageBody": hashlib.md5(request["MessageBody"].encode()).hexdigest()}
        self.answer(200, reply, {"Content-Type": "application/x-amz-json-1.0"})


@contextmanager
def serve(handler: type[Handler], tls: ssl.SSLContext | None = None) -> Iterator[Server]:
    with Server(handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def make_tls(folder: Path) -> ssl.SSLContext:
    """Writes ca.pem, a new authority, and all.pem, which has the system's roots too."""

    def certificate(name: str, extra: str = "") -> None:
        command = f"openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN={name} {extra}"
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run(command.split() + files, cwd=folder, check=True, capture_output=True)

    certificate("ca")
    certificate(
        "host", "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    )
    (folder / "all.pem").write_text(SYSTEM_ROOTS.read_text() + (folder / "ca.pem").read_text())
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "host.pem", folder / "host.key")
    return context
