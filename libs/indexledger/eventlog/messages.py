"""The messages of the journal, the ledger and the way in. The files of protos/ describe each field."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.events import Body, Hold
from indexledger.methodology.model.outcome import Outcome
from indexledger.methodology.model.rows import Tables


class Submitted(Struct, frozen=True):
    by: str
    entries: int
    approved_by: str = ""


class Listings(Struct, frozen=True):
    ids: tuple[str, ...]


class Rows(Struct, frozen=True):
    added: Tables = Tables()
    withdrawn: Tables = Tables()


class Affected(Struct, frozen=True):
    family: str
    index: str
    date: dt.date


class Recalculation(Struct, frozen=True):
    by: str = ""
    reason: str = ""
    affected: tuple[Affected, ...] = ()


class EarlyClose(Struct, frozen=True):
    date: dt.date
    families: tuple[str, ...]


class CloseDays(Struct, frozen=True):
    through: dt.date
    allow_future: bool = False
    early: EarlyClose | None = None


Fact = Submitted | Listings | Rows | Closes | Recalculation | CloseDays


class JournalEntry(Struct, frozen=True):
    position: int
    previous_hash: bytes
    body: Fact


class LedgerEvent(Struct, frozen=True):
    family: str
    sequence: int
    previous_hash: bytes
    journal_position: int
    journal_hash: bytes
    calculation_version: int
    date: dt.date
    index: str
    body: Body


class Sealed(Struct, frozen=True):
    format_version: int
    content: bytes
    hash: bytes
    recorded_unix_ms: int
    submission: str = ""


class GroupReview(Struct, frozen=True):
    epoch: int
    journal_position: int
    date: dt.date
    lead: str
    outcomes: tuple[Outcome, ...]
    failure: str = ""


class Problem(Struct, frozen=True):
    cause: str
    file: str = ""
    row: int = 0
    column: str = ""

    def __str__(self) -> str:
        place = (self.file, f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else "")
        return ": ".join(filter(None, (", ".join(filter(None, place)), self.cause)))


class Source(Struct, frozen=True):
    table: str
    file: str
    rows: tuple[int, ...]


class Document(Struct, frozen=True):
    name: str
    content: bytes


class Request(Struct, frozen=True):
    close: bool = False
    through: dt.date | None = None
    launch: bool = False
    indices: tuple[str, ...] = ()
    start: dt.date | None = None
    reviews: bool | None = None
    replace: tuple[str, ...] = ()
    restate: str = ""
    corrections: tuple[Affected, ...] = ()
    dry_run: bool = False
    checks: str = ""
    accept: str = ""
    allow_future: bool = False
    preview: bool = False
    families: tuple[str, ...] = ()


class Submission(Struct, frozen=True):
    by: str = ""
    request: Request = Request()
    tables: Tables = Tables()
    sources: tuple[Source, ...] = ()
    listings: tuple[str, ...] = ()
    closes: tuple[Closes, ...] = ()
    notices: tuple[Document, ...] = ()
    cancelled_actions: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    notes: tuple[Problem, ...] = ()
    approved_by: str = ""
    previewed_at: int | None = None


class Part(Struct, frozen=True):
    submission: str
    section: int
    sections: int
    number: int
    count: int
    chunk: bytes


class Move(Struct, frozen=True):
    date: dt.date
    series: str
    old: Decimal | None
    new: Decimal | None


class Launched(Struct, frozen=True):
    index: str
    family: str
    requested: bool = False


class NotStarted(Struct, frozen=True):
    index: str
    reason: str


class WarningSummary(Struct, frozen=True):
    date: dt.date
    until: dt.date
    indices: tuple[str, ...]
    kind: str
    id: str
    message: str


class StoppedDay(Struct, frozen=True):
    date: dt.date
    indices: tuple[str, ...]
    reason: str = ""
    holds: tuple[Hold, ...] = ()


class DivisorChange(Struct, frozen=True):
    date: dt.date
    index: str
    timing: str
    reason: str
    ids: tuple[str, ...]
    old: Decimal
    new: Decimal


class CloseSummary(Struct, frozen=True):
    levels: tuple[Move, ...] = ()
    warnings: tuple[WarningSummary, ...] = ()
    warning_count: int = 0
    stopped: tuple[StoppedDay, ...] = ()
    next_divisors: tuple[DivisorChange, ...] = ()


class Receipt(Struct, frozen=True):
    submission: str
    problems: tuple[Problem, ...] = ()
    notes: tuple[Problem, ...] = ()
    affected: tuple[Affected, ...] = ()
    moves: tuple[Move, ...] = ()
    moved: int = 0
    entries: int = 0
    journal_position: int = 0
    journal_hash: bytes = b""
    close_position: int = 0
    through: dt.date | None = None
    waiting: str = ""
    launched: tuple[Launched, ...] = ()
    resume_offset: int = 0
    offset: int = 0
    not_started: tuple[NotStarted, ...] = ()
    accepted: tuple[StoppedDay, ...] = ()
    preview: CloseSummary | None = None


class Rejection(Struct, frozen=True):
    service: str
    topic: str
    offset: int
    cause: str
