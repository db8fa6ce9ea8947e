"""Headers, parameters and frames, to and from bytes."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Iterator

VERSION = 0xB1
HEADER_SIZE = 10
FEEDBACK_SIZE = 16
FEEDBACK_FLAG = 0x08


class Violation(Exception):
    """The other end broke the protocol."""


class PacketType(IntEnum):
    DATA = 0
    HELLO = 1
    WELCOME = 2
    REFUSAL = 3


class FrameType(IntEnum):
    PADDING = 0x00
    PING = 0x01
    ACK = 0x04
    STREAM = 0x08
    CREDIT = 0x10
    RESET = 0x11
    STOP = 0x12
    STREAM_LIMIT = 0x13
    PATH_CHALLENGE = 0x14
    PATH_RESPONSE = 0x15
    CLOSE = 0x16


def varint(value: int) -> bytes:
    out = bytearray()
    while value >= 0x80:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes(out + bytes([value]))


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, count: int) -> bytes:
        if count > self.left():
            raise Violation("a field is cut off")
        self._at += count
        return self._data[self._at - count:self._at]

    def byte(self) -> int:
        return self.take(1)[0]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 63, 7):
            byte = self.byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value < 2**62:
                return value
        raise Violation("a varint is too large")


@dataclass(frozen=True)
class Header:
    type: PacketType
    connection: int
    number: int
    low_flags: int = 0

    def pack(self) -> bytes:
        flags = self.type << 6 | self.low_flags
        return struct.pack(">BBII", VERSION, flags, self.connection, self.number % 2**32)

    @staticmethod
    def parse(datagram: bytes) -> "Header | None":
        if len(datagram) < HEADER_SIZE:
            return None
        version, flags, connection, number = struct.unpack_from(">BBII", datagram)
        kind = PacketType(flags >> 6)
        if version != VERSION or flags & (0x30 if kind == PacketType.DATA else 0x3F):
            return None
        return Header(kind, connection, number, flags & 0x0F)


@dataclass(frozen=True)
class Parameters:
    connection: int
    ciphers: int
    packet_size: int
    stream_limit: int
    application: bytes

    def pack(self) -> bytes:
        values = [*map(varint, (self.connection, self.ciphers, self.packet_size, self.stream_limit))]
        return b"".join(varint(tag) + varint(len(value)) + value
                        for tag, value in enumerate([*values, self.application], start=1))

    @staticmethod
    def parse(payload: bytes) -> "Parameters":
        reader = Reader(payload)
        values = {4: varint(0), 5: b""}
        while reader.left() and (tag := reader.varint()):
            values[tag] = reader.take(reader.varint())
        if not {1, 2, 3} <= values.keys():
            raise Violation("a parameter is missing")
        connection, ciphers, size, streams = (Reader(values[tag]).varint() for tag in (1, 2, 3, 4))
        return Parameters(connection, ciphers, size, streams, values[5])


@dataclass(frozen=True)
class Ack:
    delay_us: int
    timestamp_us: int
    ranges: list[range]  # the lowest first
    feedback: bytes = b""

    def pack(self) -> bytes:
        out = bytes([FrameType.ACK | (2 if self.feedback else 0)])
        out += varint(self.delay_us) + varint(self.timestamp_us) + bytes([len(self.ranges) - 1])
        base = 0
        for numbers in self.ranges:
            out += varint(numbers.start - base) + varint(len(numbers) - 1)
            base = numbers.stop + 1
        return out + self.feedback

    @staticmethod
    def parse(kind: int, reader: Reader) -> "Ack":
        delay, timestamp, ranges, base = reader.varint(), reader.varint(), [], 0
        for _ in range(reader.byte() + 1):
            start = base + reader.varint()
            ranges.append(range(start, start + reader.varint() + 1))
            base = ranges[-1].stop + 1
        if kind & 1:
            reader.varint(), reader.varint()
        return Ack(delay, timestamp, ranges, reader.take(12) if kind & 2 else b"")


@dataclass(frozen=True)
class Data:
    stream: int
    offset: int
    data: bytes
    is_last: bool

    def pack(self) -> bytes:
        return (bytes([FrameType.STREAM | 2 | self.is_last]) + varint(self.stream) + varint(self.offset)
                + varint(len(self.data)) + self.data)

    @staticmethod
    def parse(kind: int, reader: Reader) -> "Data":
        stream, offset = reader.varint(), reader.varint()
        length = reader.varint() if kind & 2 else reader.left()
        return Data(stream, offset, reader.take(length), bool(kind & 1))


@dataclass(frozen=True)
class Signal:
    """A frame whose fields are all varints."""

    type: FrameType
    values: tuple[int, ...] = ()

    def pack(self) -> bytes:
        return bytes([self.type]) + b"".join(map(varint, self.values))


@dataclass(frozen=True)
class PathProbe:
    type: FrameType
    token: bytes

    def pack(self) -> bytes:
        return bytes([self.type]) + self.token


@dataclass(frozen=True)
class Close:
    kind: int
    reason: bytes = b""

    def pack(self) -> bytes:
        return bytes([FrameType.CLOSE, self.kind]) + varint(len(self.reason)) + self.reason


Frame = Ack | Data | Signal | PathProbe | Close

_SIGNAL_FIELDS: dict[int, int] = {FrameType.PING: 0, FrameType.CREDIT: 2, FrameType.RESET: 1,
                                  FrameType.STOP: 1, FrameType.STREAM_LIMIT: 1}


def parse_frames(plaintext: bytes) -> Iterator[Frame]:
    reader = Reader(plaintext)
    while reader.left() and (kind := reader.byte()) != FrameType.PADDING:
        if kind & ~3 == FrameType.ACK:
            yield Ack.parse(kind, reader)
        elif kind & ~3 == FrameType.STREAM:
            yield Data.parse(kind, reader)
        elif kind in _SIGNAL_FIELDS:
            yield Signal(FrameType(kind), tuple(reader.varint() for _ in range(_SIGNAL_FIELDS[kind])))
        elif kind in (FrameType.PATH_CHALLENGE, FrameType.PATH_RESPONSE):
            yield PathProbe(FrameType(kind), reader.take(8))
        elif kind == FrameType.CLOSE:
            yield Close(reader.byte(), reader.take(reader.varint()))
        else:
            raise Violation(f"unknown frame {kind:#04x}")
