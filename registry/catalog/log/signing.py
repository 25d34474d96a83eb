"""The registry's Ed25519 key. Its public half, in hex, is the registry's identity."""

from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from registry.store.tables import identity


@dataclass(frozen=True)
class Signer:
    _key: Ed25519PrivateKey

    @property
    def identity(self) -> str:
        return self._key.public_key().public_bytes_raw().hex()

    def sign(self, text: str) -> str:
        return self._key.sign(text.encode()).hex()


def create_key(connection: Connection) -> None:
    """Creates the key if there is none. It is in the database, so that all servers share it."""
    if connection.scalar(select(identity.c.only)) is None:
        key = Ed25519PrivateKey.generate().private_bytes_raw()
        connection.execute(insert(identity).values(private_key=key).on_conflict_do_nothing())


def signer(connection: Connection) -> Signer:
    key = connection.execute(select(identity.c.private_key)).scalar_one()
    return Signer(Ed25519PrivateKey.from_private_bytes(key))


def is_signed(text: str, signature: str, by: str) -> bool:
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(by))
        key.verify(bytes.fromhex(signature), text.encode())
    except (InvalidSignature, ValueError):
        return False
    return True
