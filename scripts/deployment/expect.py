"""Saying what holds, and stopping at the first thing that does not."""

import sys
import time
from collections.abc import Callable


def check(holds: object, what: str, detail: object = "") -> None:
    if not holds:
        sys.exit(f"FAILED: {what} {detail}")
    print(f"ok: {what}", flush=True)


def eventually(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + 180
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: {what}")
        time.sleep(0.5)
    print(f"ok: {what}", flush=True)
