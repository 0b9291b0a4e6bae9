"""Ed25519 signatures over exact bytes. Entries, receipts and report codes all use this scheme."""

import hashlib
from typing import NamedTuple, Self

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def signed_text(purpose: str, digest: str) -> bytes:
    """The purpose keeps a signature on one kind of thing from passing for another kind."""
    return f"im-station {purpose} {digest}".encode()


class Signed(NamedTuple):
    purpose: str
    signature: bytes
    payload: bytes

    @property
    def digest(self) -> str:
        return sha256(self.payload)

    def is_by(self, public_key: str) -> bool:
        try:
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
            key.verify(self.signature, signed_text(self.purpose, self.digest))
        except InvalidSignature:
            return False
        return True

    def line(self) -> bytes:
        """`PURPOSE SIGNATURE PAYLOAD`: the form that it takes in a file and on the wire."""
        return b"%s %s %s\n" % (self.purpose.encode(), self.signature.hex().encode(), self.payload)

    @classmethod
    def parse(cls, line: bytes) -> Self:
        """Raises `ValueError` for anything but a `line`. Blanks after it are a mail program's."""
        purpose, signature, payload = line.rstrip().split(b" ", 2)
        if len(signature) != 128:
            raise ValueError("a signature has 128 hexadecimal digits")
        return cls(purpose.decode("ascii"), bytes.fromhex(signature.decode("ascii")), payload)


class Signer:
    def __init__(self, key: Ed25519PrivateKey | None = None) -> None:
        self.key = key or Ed25519PrivateKey.generate()
        self.public_key = self.key.public_key().public_bytes_raw().hex()

    def sign_bytes(self, purpose: str, payload: bytes) -> Signed:
        return Signed(purpose, self.key.sign(signed_text(purpose, sha256(payload))), payload)

    def sign(self, purpose: str, value: object) -> Signed:
        return self.sign_bytes(purpose, msgspec.json.encode(value))
