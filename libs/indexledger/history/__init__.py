"""Answers from the ledger: levels, divisors, compositions and reviews, as they stand and as they stood."""

from indexledger.history.composition import Composition, Member, Moment
from indexledger.history.queries import History, SeriesLevel
from indexledger.history.reviews import PendingComposition, PendingMember
from indexledger.history.source import NotFound, Recorded, Unavailable

__all__ = [
    "Composition",
    "History",
    "Member",
    "Moment",
    "NotFound",
    "PendingComposition",
    "PendingMember",
    "Recorded",
    "SeriesLevel",
    "Unavailable",
]
