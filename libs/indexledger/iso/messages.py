"""What the corporate-action service records. protos/indexledger/v1/action_notices.proto describes each field."""

import datetime as dt

from msgspec import Struct
from msgspec.structs import replace

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import decode
from indexledger.v1 import action_notices_pb2  # noqa: F401

# Begins the action_id of every action that comes from a notice.
NOTICE_PREFIX = "notice:"
# Rises when a release reads some messages differently. Release 0.1.0 recorded none, which reads as 0.
READING = 1

APPLIED = "applied"
HELD = "held"
REFUSED = "refused"
PENDING = "pending"
IGNORED = "ignored"
SUPERSEDED = "superseded"
CANCELLED = "cancelled"
# Those that need an operator come first.
STATES = (REFUSED, HELD, PENDING, APPLIED, SUPERSEDED, CANCELLED, IGNORED)


class NoticeStatus(Struct, frozen=True):
    digest: str
    name: str
    state: str = ""
    reason: str = ""
    reference: str = ""
    event: str = ""
    isin: str = ""
    id: str = ""
    date: dt.date | None = None
    action_id: str = ""
    arrival: int = 0
    content: bytes = b""
    reading: int = 0

    @property
    def is_outdated(self) -> bool:
        return self.reading < READING


class ActionPosition(Struct, frozen=True):
    actions: int = 0
    iso_notices: int = 0
    receipts: int = 0
    open: tuple[str, ...] = ()
    open_from: int = 0
    sent: str = ""
    journal: int = 0


def read_statuses(log: Log) -> dict[str, NoticeStatus]:
    """Every message that the store has taken, by digest, with its content and its latest state."""
    statuses: dict[str, NoticeStatus] = {}
    for record in log.read(topics.NOTICE_STATUS):
        status = decode(NoticeStatus, record.value)
        earlier = statuses.get(status.digest, status)
        statuses[status.digest] = replace(status, content=earlier.content)
    return statuses
