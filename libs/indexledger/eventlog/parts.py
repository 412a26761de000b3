"""A submission on its way in, cut into records that fit on a topic.

It has up to two sections. The data goes straight to reference data; the actions and notices pass through the
corporate-action service first. Reference data decides once it has both.
"""

from dataclasses import dataclass, field
from functools import reduce
from hashlib import sha256

from msgspec.structs import replace

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing, Record
from indexledger.eventlog.codec import Malformed, decode, encode, merged
from indexledger.eventlog.messages import Part, Submission
from indexledger.methodology.model.rows import Tables

DATA, ACTIONS = 0, 1
CHUNK_BYTES = 900_000
MAX_PARTS = 4096
MAX_UNFINISHED = 256
MAX_ID_LENGTH = 1000


def identify(key: str, submission: Submission) -> str:
    """A submission's id: its key and a digest, so that a key used again for other content is refused."""
    return f"{key}#{sha256(encode(replace(submission, previewed_at=None))).hexdigest()[:16]}"


def idempotency_key(identifier: str) -> str:
    return identifier.rpartition("#")[0] or identifier


def records(identifier: str, submission: Submission, hand_over: bool = False) -> list[Outgoing]:
    """What a submitter sends. With `hand_over`, for the embedded log, the sections are not encoded."""
    # New listings concern the corporate-action service too: a notice may be waiting for one of them.
    tables = submission.tables
    if not (
        tables.actions
        or submission.notices
        or submission.cancelled_actions
        or tables.instruments
        or submission.listings
    ):
        return section(topics.SUBMISSIONS, identifier, DATA, 1, submission, hand_over)
    # The service gets the listings only to know which notices are of concern. It does not pass them on.
    actions = Submission(
        by=submission.by,
        request=submission.request,
        tables=Tables(actions=submission.tables.actions, instruments=submission.tables.instruments),
        sources=tuple(source for source in submission.sources if source.table == "actions"),
        listings=submission.listings,
        notices=submission.notices,
        cancelled_actions=submission.cancelled_actions,
    )
    data = replace(
        submission,
        tables=replace(submission.tables, actions=()),
        sources=tuple(source for source in submission.sources if source.table != "actions"),
        notices=(),
        cancelled_actions=(),
    )
    return section(topics.SUBMISSIONS, identifier, DATA, 2, data, hand_over) + section(
        topics.ACTIONS, identifier, ACTIONS, 2, actions, hand_over
    )


def section(
    topic: str, identifier: str, number: int, sections: int, content: Submission, hand_over: bool = False
) -> list[Outgoing]:
    if hand_over:
        return [Outgoing(topic, identifier, encode(Part(identifier, number, sections, 0, 1, b"")), content)]
    data = encode(content)
    starts = range(0, max(len(data), 1), CHUNK_BYTES)
    return [
        Outgoing(
            topic, identifier, encode(Part(identifier, number, sections, n, len(starts), data[s : s + CHUNK_BYTES]))
        )
        for n, s in enumerate(starts)
    ]


@dataclass
class _Unfinished:
    first_offset: int
    sections: dict[int, dict[int, bytes]] = field(default_factory=dict)
    finished: set[int] = field(default_factory=set)
    handed_over: dict[int, Submission] = field(default_factory=dict)

    def content(self, section: int) -> Submission:
        chunks = self.sections[section]
        return self.handed_over.get(section) or decode(Submission, b"".join(chunks[each] for each in sorted(chunks)))


def read_part(record: Record) -> Part:
    part = decode(Part, record.value)
    in_range = part.number < part.count <= MAX_PARTS and part.section <= ACTIONS and 1 <= part.sections <= 2
    if not (part.submission and in_range):
        raise Malformed("not a valid Part message: it has no submission id, or its numbers are out of range")
    if len(part.submission) > MAX_ID_LENGTH:
        raise Malformed(f"not a valid Part message: its submission id has more than {MAX_ID_LENGTH} characters")
    return part


class Assembler:
    """Collects the parts of submissions, which may be interleaved and repeated."""

    def __init__(self) -> None:
        self._unfinished: dict[str, _Unfinished] = {}

    def add(self, part: Part, record: Record, sections: int) -> Submission | None:
        """The submission, once `sections` of its sections are whole."""
        waiting = self._unfinished.setdefault(part.submission, _Unfinished(record.offset))
        if record.handed_over:
            waiting.handed_over[part.section] = record.handed_over
        chunks = waiting.sections.setdefault(part.section, {})
        chunks[part.number] = part.chunk
        if all(number in chunks for number in reversed(range(part.count))):
            waiting.finished.add(part.section)
        if len(waiting.finished) < sections:
            return None
        del self._unfinished[part.submission]
        return reduce(merged, map(waiting.content, sorted(waiting.finished)))

    def drop(self, identifier: str) -> None:
        self._unfinished.pop(identifier, None)

    def give_up(self, before: int = 0) -> list[str]:
        """Drop and name those begun before an offset, and the oldest of too many: a submitter may die half way."""
        surplus = len(self._unfinished) - MAX_UNFINISHED
        waiting = enumerate(self._unfinished.items())
        dropped = [identifier for place, (identifier, each) in waiting if place < surplus or each.first_offset < before]
        for identifier in dropped:
            self.drop(identifier)
        return dropped

    def resume_offset(self, next_offset: int) -> int:
        """Where a restart must read from to lose no part."""
        return min((each.first_offset for each in self._unfinished.values()), default=next_offset)
