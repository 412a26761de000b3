"""Who is calling, and what they may do."""

import hmac
import logging
import os
import re
import secrets
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from indexledger.publisher.api.errors import CallError

READER, OPERATOR = "reader", "operator"
_NAME = re.compile(r"\w[\w.@-]{0,63}", re.ASCII)
_LINE = re.compile(rf"({_NAME.pattern})\s+({READER}|{OPERATOR})\s+sha256:([0-9a-f]{{64}})", re.ASCII)
_FORM = "NAME reader|operator sha256:HEX, where NAME is up to 64 letters, digits and . _ @ -"

logger = logging.getLogger(__name__)


class Caller(NamedTuple):
    """The name is empty on a server without tokens."""

    name: str
    role: str

    def require_operator(self, what: str) -> None:
        if self.role != OPERATOR:
            raise CallError("PERMISSION_DENIED", f"{what} needs an operator's token, and {self.name} is a {self.role}")


ANYONE = Caller("", OPERATOR)


class BadTokens(ValueError):
    """The message never repeats a line, which may hold a token by mistake."""


def new_token(name: str, role: str) -> tuple[str, str]:
    """A token, and its line for the tokens file. With 256 random bits it needs neither salt nor a slow hash."""
    if not _NAME.fullmatch(name):
        raise BadTokens(f"{name!r} is not a name: use up to 64 letters, digits and . _ @ -")
    token = f"ixl_{secrets.token_urlsafe(32)}"
    return token, f"{name} {role} sha256:{sha256(token.encode()).hexdigest()}"


def add_token(path: Path, name: str, role: str) -> str:
    """Make a token and add its hash to the tokens file. A new file is readable by its owner only."""
    token, line = new_token(name, role)
    with open(path, "a+b", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.seek(0)
        unfinished = file.read()[-1:] not in (b"", b"\n")
        file.write(b"\n" * unfinished + f"{line}\n".encode())
    return token


class Tokens:
    """The tokens file, read again when it changes, so that a token can be revoked without a restart."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = path.read_bytes()
        self._callers = self._parse(self._text)
        self._problem = ""
        if not self._callers:
            raise BadTokens(f"{path} has no token: add one with `indexledger token`")

    def refresh(self) -> None:
        """Reload the file. An unreadable file admits nobody, because the edit may have been a revocation."""
        try:
            text = self._path.read_bytes()
            if text != self._text:
                self._callers, self._text = self._parse(text), text
            self._problem = ""
        except (OSError, BadTokens) as error:
            if str(error) != self._problem:
                logger.error("no token is accepted until the tokens file is put right: %s", error)
            self._callers, self._text, self._problem = [], b"", str(error)

    def identify(self, metadata: Iterable[tuple[str, str | bytes]]) -> Caller:
        header = next((value for key, value in metadata if key == "authorization"), "")
        scheme, _, token = str(header).partition(" ")
        if scheme.lower() != "bearer" or not token.strip():
            raise CallError("UNAUTHENTICATED", "this server needs a token: send `authorization: Bearer TOKEN`")
        digest = sha256(token.strip().encode()).digest()
        found = [caller for known, caller in self._callers if hmac.compare_digest(known, digest)]
        if not found:
            raise CallError("UNAUTHENTICATED", "the token is not known")
        return found[0]

    def is_operator(self, name: str) -> bool:
        return any(caller == (name, OPERATOR) for _, caller in self._callers)

    def _parse(self, text: bytes) -> list[tuple[bytes, Caller]]:
        callers: dict[bytes, Caller] = {}
        for number, line in enumerate(text.decode("utf-8-sig", "replace").splitlines(), 1):
            if not (line := line.partition("#")[0].strip()):
                continue
            match = _LINE.fullmatch(line)
            if not match:
                raise BadTokens(f"{self._path}, line {number}: expected {_FORM}")
            digest = bytes.fromhex(match[3])
            if digest in callers:
                raise BadTokens(f"{self._path}, line {number}: an earlier line has the same token")
            callers[digest] = Caller(match[1], match[2])
        return list(callers.items())
