"""A network namespace that has only loopback, so that nothing in it can reach AWS or a provider."""

import fcntl
import os
import socket
import struct
import sys
from pathlib import Path

from .expect import check

MARK = "CHECK_IS_ISOLATED"
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def isolate() -> None:
    """Start this program again in a namespace of its own. If that cannot be done, it does not run."""
    if MARK not in os.environ:
        as_user = [] if os.geteuid() == 0 else ["--map-root-user"]
        os.execvpe("unshare", ["unshare", "--net", *as_user, sys.executable, *sys.argv], os.environ | {MARK: "yes"})
    if Path("/proc/net/route").read_text().splitlines()[1:]:
        sys.exit(f"FAILED: this network has a way out. Unset {MARK}")
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def attempts_to_leave() -> int:
    """The kernel counts each try to reach an address that has no route, such as a name server's."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()[:2])
    return int(values[names.index("OutNoRoutes")])


def check_nothing_tried_to_leave() -> None:
    check(attempts_to_leave() == 0, "nothing tried to reach another host", attempts_to_leave())
