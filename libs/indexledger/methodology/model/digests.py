"""A set of names that is kept for ever, and only asked whether it has a name."""

from bisect import bisect_left
from collections.abc import Iterable
from hashlib import sha256

from msgspec import Struct

_SIZE = 16


class DigestSet(Struct, frozen=True):
    """The first 16 bytes of each name's SHA-256, in order. A set of strings would take about ten times the memory."""

    digests: bytes = b""

    def __contains__(self, name: str) -> bool:
        return _find(self.digests, _digest(name))[1]

    def isdisjoint(self, names: Iterable[str]) -> bool:
        return not (self.digests and any(name in self for name in names))

    def union(self, names: Iterable[str]) -> "DigestSet":
        pieces, start = [], 0
        for digest in sorted(set(map(_digest, names))):
            place, is_there = _find(self.digests, digest)
            if not is_there:
                pieces += [self.digests[start:place], digest]
                start = place
        return DigestSet(b"".join([*pieces, self.digests[start:]]))


def _digest(name: str) -> bytes:
    return sha256(name.encode()).digest()[:_SIZE]


def _find(digests: bytes, digest: bytes) -> tuple[int, bool]:
    """Where the digest belongs, and whether it is there."""
    place = _SIZE * bisect_left(range(0, len(digests), _SIZE), digest, key=lambda at: digests[at : at + _SIZE])
    return place, digests[place : place + _SIZE] == digest
