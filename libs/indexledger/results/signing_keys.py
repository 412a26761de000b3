"""The Ed25519 keys that sign checkpoints, as the PEM files that openssl reads and writes."""

import logging
import os
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

logger = logging.getLogger(__name__)


class BadKeyFile(OSError):
    """The file holds no key of the kind that is needed. The message names the file, and never quotes it."""


class PublicKey:
    """Its `id` is the first 16 hexadecimal digits of the SHA-256 of the key in DER form."""

    def __init__(self, key: Ed25519PublicKey) -> None:
        self._key = key
        self.id = sha256(key.public_bytes(pem.Encoding.DER, pem.PublicFormat.SubjectPublicKeyInfo)).hexdigest()[:16]

    @classmethod
    def load(cls, path: Path) -> "PublicKey":
        try:
            key = pem.load_pem_public_key(_read(path))
        except (ValueError, UnsupportedAlgorithm):
            key = None
        if not isinstance(key, Ed25519PublicKey):
            raise BadKeyFile(f"{path} is not an Ed25519 public key in PEM, like the .pub file of `indexledger keygen`")
        return cls(key)

    def has_signed(self, content: bytes, signature: bytes) -> bool:
        try:
            self._key.verify(signature, content)
        except InvalidSignature:
            return False
        return True


class SigningKey:
    def __init__(self, key: Ed25519PrivateKey) -> None:
        self._key = key
        self.id = PublicKey(key.public_key()).id

    @classmethod
    def load(cls, path: Path) -> "SigningKey":
        try:
            key = pem.load_pem_private_key(_read(path), password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            key = None
        if not isinstance(key, Ed25519PrivateKey):
            raise BadKeyFile(f"{path} is not an unencrypted Ed25519 private key in PEM: `indexledger keygen` makes one")
        # Container platforms mount secrets so, and a refusal would stop the publisher there.
        if os.name == "posix" and path.stat().st_mode & 0o077:
            logger.warning("other users may read the signing key %s: `chmod 600` prevents that", path)
        return cls(key)

    def sign(self, content: bytes) -> bytes:
        return self._key.sign(content)


def make_key_pair(private: Path, public: Path) -> str:
    """Write both files or neither, and never over an existing one. Returns the key's id."""
    key = Ed25519PrivateKey.generate()
    files = (
        (private, 0o600, key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())),
        (public, 0o644, key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)),
    )
    with ExitStack() as undo:
        for path, mode, content in files:
            try:
                handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            except FileExistsError:
                raise FileExistsError(f"{path} exists already, and a key is never overwritten") from None
            undo.callback(path.unlink)
            with open(handle, "wb") as file:
                file.write(content)
        undo.pop_all()
    return SigningKey(key).id


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BadKeyFile(f"cannot read the key {path}: {error.strerror}") from error
