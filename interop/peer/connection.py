"""A connection with one stream, the client's first. It makes progress only while one of its calls blocks."""

import socket
import time
from collections import deque
from dataclasses import dataclass, field

from .handshake import Agreement, welcome
from .wire import (FEEDBACK_FLAG, FEEDBACK_SIZE, HEADER_SIZE, Ack, Close, Data, Frame, FrameType, Header,
                   PacketType, PathProbe, Signal, Violation, parse_frames)

STREAM = 0
FIRST_CREDIT = 262144
WINDOW = 48  # packets
ACK_RANGES = 32
REORDERING = 3
RESEND_AFTER = 0.1
IDLE_TIMEOUT = 20.0
OVERHEAD = 48 + HEADER_SIZE + 16 + 14  # IPv6 and UDP, the header, the tag and a STREAM frame's fields
PING = Signal(FrameType.PING)


class Ended(Exception):
    """The connection is over."""


@dataclass
class Received:
    """The packet numbers that have come, and what the next ACK says."""

    numbers: set[int] = field(default_factory=set)
    highest: int = -1
    timed: int = -1
    timed_at: float = 0
    feedback: bytes = b""
    wants_ack: bool = False
    SPAN = 1024  # anything older is too old to tell

    def expand(self, low_half: int) -> int:
        expected = self.highest + 1
        return expected + (low_half - expected + 2**31) % 2**32 - 2**31

    def is_new(self, number: int) -> bool:
        return number >= 0 and number > self.highest - self.SPAN and number not in self.numbers

    def add(self, number: int, asks_for_ack: bool) -> None:
        self.numbers.add(number)
        self.highest = max(self.highest, number)
        self.wants_ack |= asks_for_ack
        if asks_for_ack and number > self.timed:
            self.timed, self.timed_at = number, time.monotonic()

    def ack(self) -> Ack:
        self.numbers = {number for number in self.numbers if number > self.highest - self.SPAN}
        starts = sorted(number for number in self.numbers if number - 1 not in self.numbers)
        stops = sorted(number + 1 for number in self.numbers if number + 1 not in self.numbers)
        ack = Ack(int((time.monotonic() - self.timed_at) * 1e6), int(self.timed_at * 1e6),
                  list(map(range, starts, stops))[-ACK_RANGES:], self.feedback)
        self.wants_ack, self.feedback = False, b""
        return ack


class Connection:
    def __init__(self, udp: socket.socket, agreement: Agreement, skip_to: int = 0) -> None:
        """With skip_to, packet numbers jump there after the first key update, to reach the next one."""
        self.agreement = agreement
        self.repeats = 0
        self._udp = udp
        self._skip_to = skip_to
        self._room = min(1200, agreement.theirs.packet_size) - OVERHEAD
        self._next_number = 0
        self._received = Received()
        self._heard_at = self._sent_at = time.monotonic()
        self._closed: Close | None = None
        self._is_listener = bool(agreement.welcome)
        # A client has to speak first, and its PING is repeated until it is acknowledged.
        self._queue: deque[Data | Signal] = deque([] if self._is_listener else [PING])
        self._in_flight: dict[int, tuple[float, Data | Signal]] = {}

        self._written = 0
        self._credit = FIRST_CREDIT
        self._is_stopped = False

        self._pieces: dict[int, bytes] = {}
        self._read = 0
        self._granted = FIRST_CREDIT
        self._end: int | None = None
        self._is_reset = False
        if not self._is_listener and agreement.theirs.stream_limit == 0:
            raise Ended("the listener allows no stream")

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), self._room):
            piece = data[start:start + self._room]
            while self._written + len(piece) > self._credit or len(self._queue) > WINDOW:
                if self._is_stopped:
                    raise Ended("the other end reads no more")
                self._turn()
            self._queue.append(Data(STREAM, self._written, piece, False))
            self._written += len(piece)

    def finish(self) -> None:
        self._queue.append(Data(STREAM, self._written, b"", True))

    def read(self) -> bytes:
        """Some bytes, or none at the stream's end."""
        while not (data := self._take_in_order()) and self._read != self._end:
            if self._is_reset:
                raise Ended("the other end reset the stream")
            self._turn()
        if self._granted - self._read < FIRST_CREDIT // 2:
            self._granted = self._read + FIRST_CREDIT
            self._queue.appendleft(Signal(FrameType.CREDIT, (STREAM, self._granted)))
        return data

    def linger(self) -> None:
        """Waits until all is acknowledged or the other end has closed, and then closes in good order."""
        while not self._closed and (self._queue or self._in_flight):
            self._turn()
        self._say_goodbye(Close(0))

    def abort(self) -> None:
        self._say_goodbye(Close(1))

    def _take_in_order(self) -> bytes:
        data = bytearray()
        for offset in sorted(self._pieces):
            if offset > self._read + len(data):
                break
            data += self._pieces.pop(offset)[self._read + len(data) - offset:]
        self._read += len(data)
        return bytes(data)

    def _say_goodbye(self, close: Close) -> None:
        if self._closed is None:
            for _ in range(3):
                self._send(*([self._received.ack()] if self._received.timed >= 0 else []), close)
            self._closed = close

    def _turn(self) -> None:
        if self._closed:
            raise Ended(f"closed, kind {self._closed.kind}: {self._closed.reason!r}")
        if time.monotonic() - self._heard_at > IDLE_TIMEOUT:
            raise Ended("the other end fell silent")
        if not self._is_listener or self._received.highest >= 0:
            self._transmit()
        self._udp.settimeout(RESEND_AFTER / 4)
        try:
            for _ in range(8):
                self._on_datagram(self._udp.recv(65535))
                self._udp.settimeout(0)
        except (TimeoutError, BlockingIOError, ConnectionRefusedError):
            pass
        except Violation as violation:
            self._say_goodbye(Close(2, str(violation).encode()))
            raise
        if self._received.wants_ack and not self._closed:
            self._send(self._received.ack())

    def _transmit(self) -> None:
        now = time.monotonic()
        self._repeat([number for number, (at, _) in self._in_flight.items() if now - at > RESEND_AFTER])
        if not self._queue and now - self._sent_at > IDLE_TIMEOUT / 4:
            self._queue.append(PING)
        while self._queue and len(self._in_flight) < WINDOW:
            frame = self._queue.popleft()
            if not (self._is_stopped and isinstance(frame, Data)):
                self._in_flight[self._send(frame)] = (now, frame)

    def _repeat(self, lost: list[int]) -> None:
        self.repeats += len(lost)
        self._queue.extendleft(self._in_flight.pop(number)[1] for number in reversed(lost))

    def _send(self, *frames: Frame) -> int:
        number = max(self._next_number, self._skip_to) if self._next_number == 512 else self._next_number
        self._next_number = number + 1
        self._sent_at = time.monotonic()
        header = Header(PacketType.DATA, self.agreement.theirs.connection, number, low_flags=1).pack()
        self._put(header + self.agreement.sealing.seal(number, header, b"".join(f.pack() for f in frames)))
        return number

    def _put(self, datagram: bytes) -> None:
        try:
            self._udp.send(datagram)
        except (ConnectionRefusedError, BlockingIOError):
            pass  # as good as lost

    def _on_datagram(self, datagram: bytes) -> None:
        header = Header.parse(datagram)
        if header is None:
            return
        if header.type == PacketType.DATA and header.connection == self.agreement.ours.connection:
            self._on_packet(header, datagram)
        elif (header.type == PacketType.HELLO and header.connection == self.agreement.theirs.connection
              and self._is_listener and self._received.highest < 0):
            self._put(welcome(header, self.agreement))

    def _on_packet(self, header: Header, datagram: bytes) -> None:
        number = self._received.expand(header.number)
        if not self._received.is_new(number):
            return
        body = HEADER_SIZE + (FEEDBACK_SIZE if header.low_flags & FEEDBACK_FLAG else 0)
        plaintext = self.agreement.opening.open(number, datagram[:HEADER_SIZE], datagram[body:])
        if not plaintext:
            return
        self._heard_at = time.monotonic()
        frames = list(parse_frames(plaintext))
        for frame in frames:
            self._on_frame(frame)
        if body > HEADER_SIZE and number > self._received.highest:
            self._received.feedback = datagram[HEADER_SIZE + 4:body]
        self._received.add(number, any(isinstance(frame, (Data, Signal)) for frame in frames))

    def _on_frame(self, frame: Frame) -> None:
        match frame:
            case Ack():
                self._on_ack(frame)
            case Data():
                self._on_data(frame)
            case Signal(FrameType.CREDIT, (_, limit)):
                self._credit = max(self._credit, limit)
            case Signal(FrameType.RESET):
                self._is_reset = True
            case Signal(FrameType.STOP):
                self._is_stopped = True
            case PathProbe(FrameType.PATH_CHALLENGE, token):
                self._send(PathProbe(FrameType.PATH_RESPONSE, token))
            case Close():
                self._closed = frame

    def _on_ack(self, ack: Ack) -> None:
        highest = ack.ranges[-1][-1]
        if highest >= self._next_number:
            raise Violation("an ACK names a packet that was never sent")
        self._in_flight = {number: sent for number, sent in self._in_flight.items()
                           if not any(number in numbers for numbers in ack.ranges)}
        self._repeat([number for number in self._in_flight if number + REORDERING <= highest])

    def _on_data(self, frame: Data) -> None:
        end = frame.offset + len(frame.data)
        if frame.stream != STREAM:
            raise Violation("a stream lies beyond the limit")
        if end > self._granted or (self._end is not None and end > self._end):
            raise Violation("data passes the credit or the stream's end")
        if frame.is_last:
            self._end = end
        if end > self._read and len(frame.data) > len(self._pieces.get(frame.offset, b"")):
            self._pieces[frame.offset] = frame.data
