"""As much of the transfer protocol as "haul send -" and "haul recv -" need: one file, sent whole."""

from enum import IntEnum
from typing import Iterator

import xxhash

from .connection import Connection, Ended
from .wire import Reader, Violation, varint

APPLICATION = b"haul-transfer"
MAX_BODY = 262144
PIPE_ENTRY = 3
NO_TIME = bytes(12)


class Message(IntEnum):
    BEGIN = 1
    ENTRY = 2
    DATA = 3
    END = 6
    LISTED = 8
    DONE = 9
    PROBLEM = 10
    ANSWER = 11
    REPORT = 13
    REFUSAL = 14
    GAUGES = 15


def _write(connection: Connection, kind: Message, *fields: int | bytes) -> None:
    body = b"".join(varint(field) if isinstance(field, int) else field for field in fields)
    connection.write(bytes([kind]) + len(body).to_bytes(3, "big") + body)


def _messages(connection: Connection) -> Iterator[tuple[int, bytes]]:
    unread = bytearray()
    while data := connection.read():
        unread += data
        while len(unread) >= 4 and len(unread) >= (end := 4 + int.from_bytes(unread[1:4], "big")):
            kind, body = unread[0], bytes(unread[4:end])
            del unread[:end]
            if kind in (Message.PROBLEM, Message.REFUSAL):
                raise Ended(f"the other end reports {body!r}")
            if kind not in (Message.GAUGES, Message.LISTED):
                yield kind, body


def _expect(messages: Iterator[tuple[int, bytes]], wanted: Message) -> bytes:
    kind, body = next(messages, (0, b""))
    if kind != wanted:
        raise Violation(f"message {kind} came in place of {wanted.name}")
    return body


def send(connection: Connection, content: bytes) -> None:
    _write(connection, Message.BEGIN, 1, 0, 0, 0)
    _write(connection, Message.ENTRY, PIPE_ENTRY, 0, len(b"stdin"), b"stdin", 0o600, NO_TIME, 0)
    for start in range(0, len(content), MAX_BODY):
        _write(connection, Message.DATA, content[start:start + MAX_BODY])
    _write(connection, Message.END, xxhash.xxh3_128_digest(content), NO_TIME)
    _write(connection, Message.DONE)
    connection.finish()

    replies = _messages(connection)
    _expect(replies, Message.ANSWER)
    report = Reader(_expect(replies, Message.REPORT))
    if [report.varint() for _ in range(4)] != [1, 0, 0, len(content)]:
        raise Ended("the receiver did not store it all")
    connection.abort()


def receive(connection: Connection) -> bytes:
    messages = _messages(connection)
    if _expect(messages, Message.BEGIN) != bytes([1, 0, 0, 0]):
        raise Violation("only a plain transfer of one file, in version 1, can be taken")
    _expect(messages, Message.ENTRY)
    _write(connection, Message.ANSWER, 0)

    content = bytearray()
    while (message := next(messages, (0, b"")))[0] == Message.DATA:
        content += message[1]
    if _expect(iter([message]), Message.END)[:16] != xxhash.xxh3_128_digest(content):
        raise Violation("the digest differs")
    _expect(messages, Message.DONE)
    _write(connection, Message.REPORT, 1, 0, 0, len(content))
    connection.finish()
    connection.linger()
    return bytes(content)
