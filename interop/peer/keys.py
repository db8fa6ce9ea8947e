"""Keys as text, and the keys that protect data packets."""

import base64
from enum import IntEnum

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM, ChaCha20Poly1305
from dissononce.hash.blake2b import Blake2bHash

SHARED, PRIVATE, PUBLIC = "haulkey1-", "haulsec1-", "haulpub1-"


class Cipher(IntEnum):
    CHACHA = 1
    AES = 2


def parse_key(text: str, prefix: str) -> bytes:
    text = text.strip()
    if not text.startswith(prefix) or len(text) != len(prefix) + 43:
        raise ValueError(f"expected a key: {prefix} and 43 more characters")
    return base64.urlsafe_b64decode(text.removeprefix(prefix) + "=")


def epoch_of(number: int) -> int:
    return 0 if number < 256 else 1 + number // 2**22


class PacketKeys:
    """One direction's keys."""

    def __init__(self, secret: bytes, cipher: Cipher) -> None:
        self._secret = secret
        self._cipher = cipher
        self._keys: list[AESGCM | ChaCha20Poly1305] = []
        self.epoch = 0  # the highest in which a packet was sealed or has authenticated

    def seal(self, number: int, header: bytes, frames: bytes) -> bytes:
        self.epoch = epoch_of(number)
        return self._key(number).encrypt(self._nonce(number), frames, header)

    def open(self, number: int, header: bytes, sealed: bytes) -> bytes | None:
        if abs(epoch_of(number) - self.epoch) > 1:
            return None
        try:
            frames = self._key(number).decrypt(self._nonce(number), sealed, header)
        except InvalidTag:
            return None
        self.epoch = max(self.epoch, epoch_of(number))
        return frames

    def _key(self, number: int) -> AESGCM | ChaCha20Poly1305:
        while len(self._keys) <= epoch_of(number):
            a, b = Blake2bHash().hkdf(self._secret, b"haul packet key", 2)
            self._secret = a[:32]
            self._keys.append(AESGCM(b[:32]) if self._cipher == Cipher.AES else ChaCha20Poly1305(b[:32]))
        return self._keys[epoch_of(number)]

    def _nonce(self, number: int) -> bytes:
        return bytes(4) + number.to_bytes(8, "big" if self._cipher == Cipher.AES else "little")
