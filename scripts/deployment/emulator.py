"""ministack, with IAM enforced, and stand-ins for all else that a function can call."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import boto3

from .expect import eventually
from .isolation import check_nothing_tried_to_leave, isolate

# No other program has a port in the namespace.
PORT = 4566
ENDPOINT = f"http://127.0.0.1:{PORT}"


@dataclass
class Outside:
    """The application's webhook, and Paystack's API."""

    url: str = ""
    told: list[str] = field(default_factory=list)
    # The header `authorization` of each notification.
    logins: set[str | None] = field(default_factory=set)
    transactions: list[dict[str, Any]] = field(default_factory=list)


def play_outside() -> Outside:
    outside = Outside()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            outside.logins.add(self.headers["authorization"])
            outside.told.append(json.loads(self.rfile.read(int(self.headers["content-length"])))["type"])
            self.answer(200, {})

        def do_GET(self) -> None:
            path, is_list, _ = self.path.partition("?")
            listed = outside.transactions if path == "/transaction" else []
            self.answer(200 if is_list else 404, {"status": True, "data": listed, "meta": {"pageCount": 1}})

        def answer(self, status: int, body: object) -> None:
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_: object) -> None:
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    outside.url = f"http://127.0.0.1:{server.server_port}"
    return outside


def is_listening() -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", PORT)) == 0


def point_at_loopback(folder: str, outside: Outside) -> None:
    """ministack gives each function these variables, and then those of the template."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "LEDGERHOOK_")) or "PROXY" in name.upper()]:
        del os.environ[name]
    os.environ.update(
        dict.fromkeys(["PAYSTACK_API_URL", "COMPOSE_API_URL", "WHATSAPP_API_URL"], outside.url),
        AWS_ENDPOINT_URL=ENDPOINT,
        # A template can blank the general one for a Python function. This one comes first, and no template has it.
        AWS_ENDPOINT_URL_LAMBDA=ENDPOINT,
        AWS_ACCESS_KEY_ID="test",
        AWS_SECRET_ACCESS_KEY="test",
        AWS_REGION="us-east-1",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        SAM_CLI_TELEMETRY="0",
        DOCKER_HOST=f"unix://{folder}/no-docker",
    )


@contextmanager
def emulator() -> Iterator[Outside]:
    """Call it first: it starts the program again, cut off from the network."""
    isolate()
    with tempfile.TemporaryDirectory() as folder:
        outside = play_outside()
        point_at_loopback(folder, outside)
        # Left to itself it listens on every interface, and opens more ports.
        settings = {"AUTH": "true", "BIND_HOST": "127.0.0.1", "GATEWAY_PORT": str(PORT), "TMPDIR": folder}
        settings |= {"SFTP_ENABLED": "0", "IOT_MTLS_ENABLED": "0", "MINISTACK_HOST": "127.0.0.1"}
        log, program = Path(folder, "ministack.log"), Path(sys.executable).with_name("ministack")
        with log.open("w") as out:
            server = subprocess.Popen([program], env=os.environ | settings, stdout=out, stderr=out, process_group=0)
        try:
            eventually("ministack is up", is_listening)
            boto3.client("s3").create_bucket(Bucket="artifacts")
            yield outside
            check_nothing_tried_to_leave()
        except BaseException:
            notable = [line for line in log.read_text().splitlines() if "INFO" not in line]
            print(*notable[-40:], sep="\n", file=sys.stderr)
            raise
        finally:
            os.killpg(server.pid, signal.SIGKILL)
            server.wait()
