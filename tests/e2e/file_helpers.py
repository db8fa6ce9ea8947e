"""Trees to move, and ways to tell whether they arrived."""

import ctypes
import hashlib
import os
import random
import socket
import stat
import threading
import time
from pathlib import Path

from harness import PATIENCE

MB = 1_000_000
ODD_NAMES = [b"caf\xe9", b"two\nlines", b"\x1b[31mred", b"-rf",
             b"$(touch pwned); `touch pwned` 'a\" *", b"n" * 255]


def write(path, size, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(random.Random(f"{path.name!a}{seed}").randbytes(size))
    return path


def make_tree(top, seed=0):
    """A little of everything that a tree can hold."""
    for number in range(40):
        write(top / f"folder{number % 3}" / f"small{number}", number * 137, seed)
    for name in ODD_NAMES:
        write(top / os.fsdecode(name), 10, seed)
    write(top / "large", 2 * MB, seed).chmod(0o755)
    write(top / "read-only", 5, seed).chmod(0o444)
    (top / "empty folder").mkdir()
    (top / "link").symlink_to("folder0/small0")
    (top / "dangling").symlink_to(f"/no/such/file{seed}")
    return top


def digest(path):
    result = hashlib.sha1()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            result.update(block)
    return result.hexdigest()


def snapshot(top):
    """Path -> (content, mode, time), of all that is in `top` and of itself."""
    found = {}
    paths = [Path(folder, name) for folder, folders, files in os.walk(top) for name in folders + files]
    for path in top, *paths:
        status = path.lstat()
        mode = status.st_mode
        content = os.readlink(path) if stat.S_ISLNK(mode) else digest(path) if stat.S_ISREG(mode) else None
        found[str(path.relative_to(top))] = (content, oct(mode), status.st_mtime_ns)
    return found


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError("waited in vain")
        time.sleep(0.01)


def size_of(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def obey_modes():
    """As a preexec_fn, it makes even root subject to the modes of files."""
    drop_from_bounding_set, dac_override, dac_read_search = 24, 1, 2
    for capability in dac_override, dac_read_search:
        ctypes.CDLL(None).prctl(drop_from_bounding_set, capability, 0, 0, 0)


class Valve:
    """Relays to a listener and back the packets for which `passes(packet, is_reply)`.

    So a transfer stops at one point, whatever the load.
    """

    def __init__(self, test, listener, passes):
        host, port = listener.address.rsplit(":", 1)
        self._server = (host, int(port))
        self._passes = passes
        self._client = None
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.1)
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._ended = threading.Event()
        thread = threading.Thread(target=self._relay)
        thread.start()
        test.addCleanup(thread.join)
        test.addCleanup(self._ended.set)

    def reply(self, packet):
        self._socket.sendto(packet, self._client)

    def _relay(self):
        with self._socket:
            while not self._ended.is_set():
                try:
                    packet, source = self._socket.recvfrom(65536)
                except socket.timeout:
                    continue
                is_reply = source == self._server
                if not is_reply:
                    self._client = source
                if self._passes(packet, is_reply):
                    self._socket.sendto(packet, self._client if is_reply else self._server)
