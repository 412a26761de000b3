"""What an audit found, as data. docs/auditor.md describes each field."""

import datetime as dt

from msgspec import Struct

from indexledger.eventlog.messages import Affected

# Where a finding is, in the order in which they are listed.
STORE, JOURNAL, LEDGER, REVIEWS, HEAD, SNAPSHOT = "store", "journal", "ledger", "reviews", "head", "snapshot"
SESSION, NOTICE, PUBLISHED, CHECKPOINT = "session", "notice", "published", "checkpoint"
KINDS = (STORE, JOURNAL, LEDGER, REVIEWS, SESSION, NOTICE, PUBLISHED, CHECKPOINT, HEAD, SNAPSHOT)
PASSED, BEHIND, TO_RESTATE, FAILED = "passed", "behind", "to_restate", "failed"


class Finding(Struct, frozen=True):
    """`number` is the journal position, the review's place, or the sequence number in a family or on a public topic."""

    kind: str
    message: str
    family: str = ""
    number: int = 0
    date: dt.date | None = None
    # Of a public record.
    topic: str = ""
    offset: int | None = None
    series: str = ""

    def __str__(self) -> str:
        return self.message


class ChainHead(Struct, frozen=True):
    """The last valid link of a chain. For a family it is the last Reached event, with the last closed day."""

    number: int = 0
    hash: str = ""
    through: dt.date | None = None


class Recalculated(Struct, frozen=True):
    """How many results were recalculated from the journal and found to equal the stored ones."""

    events: int = 0
    reviews: int = 0
    adjustments: int = 0
    levels: int = 0


class Published(Struct, frozen=True):
    """How many official levels and notices on the public topics were found to be as the ledger gives them."""

    levels: int = 0
    notices: int = 0


class SealedCounts(Struct, frozen=True):
    """How many seals there are, and how much of what they cover was found to be as sealed."""

    seals: int = 0
    sessions: int = 0
    levels: int = 0
    public_levels: int = 0
    notice_records: int = 0


class Restatement(Struct, frozen=True):
    position: int
    by: str
    approved_by: str
    reason: str
    affected: tuple[Affected, ...]


class AcceptedHold(Struct, frozen=True):
    date: dt.date
    check: str
    id: str
    observed: str


class HoldAcceptance(Struct, frozen=True):
    """An operator's decision to publish days in spite of their holds."""

    position: int
    by: str
    approved_by: str
    reason: str
    holds: tuple[AcceptedHold, ...]


class ToRestate(Struct, frozen=True):
    """Results that an earlier version calculated faithfully, and the named corrections that change them."""

    corrections: tuple[str, ...]
    affected: tuple[Affected, ...]


class AuditReport(Struct, frozen=True):
    """`verdict`: passed; behind (passed, but the journal asks for more than the ledger has yet); to_restate; failed."""

    verdict: str
    passed: bool
    journal_head: ChainHead
    head_hash: str
    families: dict[str, ChainHead]
    submissions: int
    recalculated: Recalculated
    findings: tuple[Finding, ...]
    to_restate: ToRestate | None
    restatements: tuple[Restatement, ...]
    notes: tuple[str, ...]
    acceptances: tuple[HoldAcceptance, ...] = ()
    published: Published = Published()
    sealed: SealedCounts = SealedCounts()
