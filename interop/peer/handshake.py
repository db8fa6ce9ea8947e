"""Both sides of the Noise handshake, on a blocking socket."""

import secrets
import socket
import time
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from dissononce.cipher.chachapoly import ChaChaPolyCipher
from dissononce.dh.x25519.private import PrivateKey
from dissononce.dh.x25519.public import PublicKey
from dissononce.dh.x25519.x25519 import X25519DH
from dissononce.exceptions.decrypt import DecryptFailedException
from dissononce.hash.blake2b import Blake2bHash
from dissononce.processing.handshakepatterns.interactive.IK import IKHandshakePattern
from dissononce.processing.handshakepatterns.interactive.NN import NNHandshakePattern
from dissononce.processing.impl.cipherstate import CipherState
from dissononce.processing.impl.handshakestate import HandshakeState
from dissononce.processing.impl.symmetricstate import SymmetricState
from dissononce.processing.modifiers.psk import PSKPatternModifier

from .keys import Cipher, PacketKeys
from .wire import HEADER_SIZE, VERSION, Header, PacketType, Parameters, Violation

MIN_HELLO = 256
PACKET_SIZE = 1500
HELLO_GAP = 0.2
ATTEMPTS = 100
PSK_PATTERN, IK_PATTERN = 1, 2


class Refusal(IntEnum):
    KEY = 1
    VERSION = 2
    APPLICATION = 3
    CIPHER = 4
    BUSY = 5


class Refused(Exception):
    def __init__(self, reason: Refusal) -> None:
        super().__init__(f"refused: {reason.name.lower()}")
        self.reason = reason


@dataclass(frozen=True)
class Settings:
    secret: bytes  # the shared key, or this end's private key
    peer_key: bytes | None  # with a private key: the other end's public key
    ciphers: int
    application: bytes

    @property
    def pattern(self) -> int:
        return PSK_PATTERN if self.peer_key is None else IK_PATTERN


@dataclass(frozen=True)
class Agreement:
    ours: Parameters
    theirs: Parameters
    cipher: Cipher
    sealing: PacketKeys
    opening: PacketKeys
    welcome: bytes = b""  # a listener's Noise message, for a repeated hello


def _noise(settings: Settings, client_id: int, is_client: bool) -> Any:
    curve = X25519DH()
    noise = HandshakeState(SymmetricState(CipherState(ChaChaPolyCipher()), Blake2bHash()), curve)
    prologue = b"haul" + bytes([VERSION]) + client_id.to_bytes(4, "big") + bytes([settings.pattern])
    if settings.peer_key is None:
        pattern = PSKPatternModifier(0).modify(NNHandshakePattern())
        noise.initialize(pattern, is_client, prologue, psks=[settings.secret])
    else:
        noise.initialize(IKHandshakePattern(), is_client, prologue,
                         s=curve.generate_keypair(PrivateKey(settings.secret)),
                         rs=PublicKey(settings.peer_key) if is_client else None)
    return noise


def _packet_keys(split: Any, cipher: Cipher) -> list[PacketKeys]:
    # dissononce has no accessor for the keys that Split() gives.
    return [PacketKeys(state._key, cipher) for state in split]


def connect(udp: socket.socket, settings: Settings) -> Agreement:
    """The client's side, on a connected socket."""
    ours = Parameters(secrets.randbits(32), settings.ciphers, PACKET_SIZE, 0, settings.application)
    noise, message = _noise(settings, ours.connection, True), bytearray()
    noise.write_message(ours.pack().ljust(MIN_HELLO, b"\0"), message)
    for attempt in range(ATTEMPTS):
        try:
            udp.send(Header(PacketType.HELLO, ours.connection, attempt).pack() + bytes([settings.pattern])
                     + message)
            udp.settimeout(HELLO_GAP)
            answer = udp.recv(65535)
        except TimeoutError:
            continue
        except ConnectionRefusedError:
            time.sleep(HELLO_GAP)
            continue
        header = Header.parse(answer)
        if header is None or header.connection != ours.connection or len(answer) == HEADER_SIZE:
            continue
        if header.type == PacketType.REFUSAL:
            raise Refused(Refusal(answer[HEADER_SIZE]))
        if header.type == PacketType.WELCOME:
            payload = bytearray()
            try:
                split = noise.read_message(answer[HEADER_SIZE:], payload)
            except (DecryptFailedException, ValueError) as error:
                raise Violation("the welcome does not authenticate") from error
            theirs = Parameters.parse(bytes(payload))
            if theirs.ciphers not in list(Cipher) or not theirs.ciphers & ours.ciphers:
                raise Violation("the listener chose a cipher that was not offered")
            sealing, opening = _packet_keys(split, Cipher(theirs.ciphers))
            return Agreement(ours, theirs, Cipher(theirs.ciphers), sealing, opening)
    raise TimeoutError("no answer to the handshake")


def accept(udp: socket.socket, settings: Settings) -> Agreement:
    """The listener's side. Connects the socket to the first client whose hello is good."""
    while True:
        hello, client = udp.recvfrom(65535)
        if len(hello) < MIN_HELLO or hello[0] >> 4 != VERSION >> 4 or hello[1] >> 6 != PacketType.HELLO:
            continue
        try:
            if hello[0] != VERSION:
                raise Refused(Refusal.VERSION)
            if (header := Header.parse(hello)) is None:
                continue
            agreement = _answer(header, hello[HEADER_SIZE:], settings)
        except Refused as refused:
            udp.sendto(hello[:1] + b"\xc0" + hello[2:HEADER_SIZE] + bytes([refused.reason]), client)
            continue
        udp.connect(client)
        udp.send(welcome(header, agreement))
        return agreement


def welcome(hello: Header, agreement: Agreement) -> bytes:
    return Header(PacketType.WELCOME, hello.connection, hello.number).pack() + agreement.welcome


def _answer(header: Header, body: bytes, settings: Settings) -> Agreement:
    noise, payload = _noise(settings, header.connection, False), bytearray()
    try:
        noise.read_message(body[1:], payload)
        theirs = Parameters.parse(bytes(payload))
    except (DecryptFailedException, ValueError, Violation) as error:
        raise Refused(Refusal.KEY) from error
    if body[0] != settings.pattern or (settings.peer_key and noise.rs.data != settings.peer_key):
        raise Refused(Refusal.KEY)
    if theirs.application != settings.application:
        raise Refused(Refusal.APPLICATION)
    if not (common := theirs.ciphers & settings.ciphers):
        raise Refused(Refusal.CIPHER)
    cipher = Cipher.AES if common & Cipher.AES else Cipher.CHACHA
    ours = Parameters(secrets.randbits(32), cipher, PACKET_SIZE, 1, settings.application)
    message = bytearray()
    opening, sealing = _packet_keys(noise.write_message(ours.pack(), message), cipher)
    return Agreement(ours, theirs, cipher, sealing, opening, bytes(message))
