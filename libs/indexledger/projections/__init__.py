"""Answers from the ledger: levels, divisors, compositions and reviews, as they stand and as they stood."""

from indexledger.projections.composition import Composition, Member, Moment
from indexledger.projections.queries import History, SeriesLevel
from indexledger.projections.reviews import PendingComposition, PendingMember
from indexledger.projections.source import NotFound, Recorded, Unavailable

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
