"""Who a lane is: its key, and the public file that anyone may hold."""

from pathlib import Path
from typing import Annotated, Self

import msgspec
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec import Meta

from procedures.messages import BadInput
from station.files.text import decode
from station.records.directory import IDENTITY, KEY, write_atomically
from station.records.entries import LaneId
from station.records.signing import Signer, sha256

PublicKey = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
MAX_IDENTITY_BYTES = 16_384


def lane_id(public_key: str) -> str:
    return sha256(bytes.fromhex(public_key))[:16]


class Identity(msgspec.Struct, frozen=True, kw_only=True):
    id: LaneId
    public_key: PublicKey
    simulated: bool = False

    def __post_init__(self) -> None:
        if self.id != lane_id(self.public_key):
            raise ValueError("the id does not belong to the public key")

    @classmethod
    def of(cls, public_key: str, *, simulated: bool = False) -> Self:
        return cls(id=lane_id(public_key), public_key=public_key, simulated=simulated)


def read_identity(path: Path) -> Identity:
    """Read what `station identity` printed, in whichever encoding a shell or editor saved it."""
    with path.open("rb") as file:
        data = file.read(MAX_IDENTITY_BYTES)
    try:
        return msgspec.json.decode(decode(data, "its encoding"), type=Identity)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not the output of `station identity`: {error}") from None


def identity_in(data_dir: Path) -> Identity:
    if not (data_dir / IDENTITY).exists():
        raise BadInput(
            f"{data_dir} is not a lane's data directory: it has no {IDENTITY}. "
            "A lane makes one when it first runs."
        )
    return read_identity(data_dir / IDENTITY)


def write_identity(data_dir: Path, identity: Identity) -> None:
    write_atomically(
        data_dir / IDENTITY, msgspec.json.format(msgspec.json.encode(identity)) + b"\n"
    )


def read_key(data_dir: Path) -> Signer:
    path = data_dir / KEY
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except FileNotFoundError:
        raise BadInput(
            f"The lane's key {path} is missing. Restore a backup, or start a new data "
            "directory and enrol the lane again."
        ) from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise BadInput(f"{path} is not an Ed25519 key. Restore a backup.")
    return Signer(key)


def key_of(data_dir: Path, identity: Identity) -> Signer:
    signer = read_key(data_dir)
    if signer.public_key != identity.public_key:
        raise BadInput(f"{data_dir / KEY} is not the key of lane {identity.id}. Restore a backup.")
    return signer


def write_key(data_dir: Path, signer: Signer) -> None:
    pem = signer.key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    write_atomically(data_dir / KEY, pem, mode=0o600)
