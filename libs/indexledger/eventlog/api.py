"""What a log offers, and what a service must be to run on one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from indexledger.eventlog.messages import Submission


class Record(NamedTuple):
    """Offsets rise, but may skip. They are never part of any result."""

    topic: str
    offset: int
    key: str
    value: bytes
    handed_over: "Submission | None" = None


class Outgoing(NamedTuple):
    """`handed_over` is a section of a submission that is not encoded in `value`.

    Only the embedded log can carry one, on the topics that it keeps in memory. It saves a back-fill six copies of its
    prices.
    """

    topic: str
    key: str
    value: bytes
    handed_over: "Submission | None" = None


class Commit(NamedTuple):
    """Records to append whole or not at all, by the holder of the claim on `stream`."""

    stream: str
    records: Sequence[Outgoing]


class LogError(Exception):
    """The log cannot be opened, read or written. The message is fit to show to an operator."""


class Fenced(LogError):
    """Another writer has taken over the stream."""


class Log(Protocol):
    def claim(self, stream: str) -> None:
        """Become the one writer of a stream. A `read` after this sees all that earlier writers committed."""

    def append(self, commit: Commit) -> None:
        """Commit atomically. Raises Fenced if a later claimant has written."""

    def send(self, records: Sequence[Outgoing]) -> None:
        """Append in order, without a claim: for input topics, which many may write."""

    def read(self, topic: str, start: int = 0, wait: float = 0) -> Iterator[Record]:
        """Committed records from offset `start` to the end. With none there, wait up to `wait` seconds for some."""

    def end(self, topic: str) -> int:
        """An offset past every record committed so far."""

    def close(self) -> None: ...


class Service(Protocol):
    """A service takes records and returns commits. It starts in the same way as it recovers from a crash."""

    name: str

    def recover(self, log: Log) -> Mapping[str, int]:
        """Claim the service's streams, find its place in its own output, and return where to read each input from."""

    def handle(self, records: Sequence[Record]) -> Iterable[Commit]:
        """Take the next records. The host appends each commit before it asks for the next; an error ends the host.

        The commits must not depend on how records are batched, or on which topic is read first.
        """
