#!/usr/bin/env python3
"""A client of echo_server through ctypes.

    HAUL_KEY=... ctypes_client.py HOST PORT TEXT
"""

import os
import sys
from contextlib import ExitStack
from ctypes import CDLL, byref, c_char_p, c_size_t, c_uint16, c_void_p, create_string_buffer

TIMEOUT_MS = 10_000

haul = CDLL("libhaul.so.1")
haul.haul_last_error.restype = c_char_p
haul.haul_options_new.restype = c_void_p


def check(status: int) -> None:
    if status != 0:
        raise ConnectionError(haul.haul_last_error().decode(errors="replace"))


def ask(host: str, port: int, key: str, request: bytes) -> bytes:
    options, connection, stream = c_void_p(haul.haul_options_new()), c_void_p(), c_void_p()
    with ExitStack() as cleanup:
        cleanup.callback(haul.haul_options_free, options)
        cleanup.callback(haul.haul_connection_free, connection)
        cleanup.callback(haul.haul_stream_free, stream)

        check(haul.haul_options_set(options, b"shared_key", key.encode()))
        check(haul.haul_options_set(options, b"application", b"echo"))
        check(haul.haul_connect(host.encode(), c_uint16(port), options, TIMEOUT_MS, byref(connection)))
        check(haul.haul_open_stream(connection, byref(stream)))
        check(haul.haul_write(stream, request, c_size_t(len(request)), TIMEOUT_MS, None))
        haul.haul_finish(stream)

        answer, buffer, count = b"", create_string_buffer(65536), c_size_t(1)
        while count.value > 0:
            check(haul.haul_read(stream, buffer, c_size_t(len(buffer)), TIMEOUT_MS, byref(count)))
            answer += buffer.raw[:count.value]
        check(haul.haul_close(connection, TIMEOUT_MS))
    return answer


if __name__ == "__main__":
    if len(sys.argv) != 4 or "HAUL_KEY" not in os.environ:
        sys.exit("usage: HAUL_KEY=... ctypes_client.py HOST PORT TEXT")
    try:
        print(ask(sys.argv[1], int(sys.argv[2]), os.environ["HAUL_KEY"], sys.argv[3].encode()).decode())
    except ConnectionError as error:
        sys.exit(str(error))
