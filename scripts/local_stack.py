"""A scratch `ledgerhook serve` on loopback, for the checks that need one."""

import json
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Stack:
    ledgerhook: Path
    folder: Path
    admin: str
    aws: str

    def run(self, *arguments: str) -> str:
        """What a command prints. It must succeed."""
        command = [str(self.ledgerhook), *arguments]
        return subprocess.run(command, cwd=self.folder, env={}, check=True, stdout=subprocess.PIPE, text=True).stdout

    def api(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        return _call(method, f"{self.admin}/v1/{path}", body, {})

    def dynamodb(self, operation: str, request: object) -> dict[str, Any]:
        return _call("POST", self.aws, request, {"x-amz-target": f"DynamoDB_20120810.{operation}"})


def _call(method: str, url: str, body: object, headers: dict[str, str]) -> dict[str, Any]:
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode(), headers, method=method)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return dict(json.load(response))


@contextmanager
def serve(ledgerhook: str, *flags: str, variables: dict[str, str] | None = None) -> Iterator[Stack]:
    program = Path(ledgerhook).resolve()
    command = [str(program), "serve", "--webhook-port", "0", "--admin-port", "0", "--aws-listen", "127.0.0.1:0", *flags]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, env=variables or {}, stdout=subprocess.DEVNULL) as process,
    ):
        try:
            published = Path(folder, ".ledgerhook/addresses.json")
            while not (published.exists() and published.stat().st_size):
                if process.poll() is not None:
                    raise SystemExit("FAILED: serve did not start")
                time.sleep(0.1)
            addresses = json.loads(published.read_text())
            yield Stack(program, Path(folder), addresses["admin"], addresses["aws"])
        finally:
            process.kill()
