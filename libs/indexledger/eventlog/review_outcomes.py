"""The review engine's outcomes, as the calculator receives them."""

import datetime as dt
from collections.abc import Iterator, Sequence

from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import GroupReview
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import ReviewDates, ReviewReport
from indexledger.methodology.model.outcome import Outcome


class ReviewOutcomes:
    def __init__(self, next_offset: int = 0) -> None:
        self.last_record: Record | None = None
        self._next_offset = next_offset
        self._received: dict[tuple[int, dt.date, str], tuple[int, GroupReview]] = {}
        self._today: dict[str, tuple[Iterator[Outcome], str]] = {}

    def take(self, record: Record) -> None:
        # The report only goes on into the ledger, and is most of a review.
        review = decode(GroupReview, record.value, relayed=ReviewReport)
        self._received[review.epoch, review.date, review.lead] = record.offset, review
        if record.offset >= self._next_offset:
            self.last_record, self._next_offset = record, record.offset + 1

    def missing(self, epoch: int, day: dt.date, leads: Sequence[str], keep: bool = False) -> list[str]:
        """The groups whose outcomes have not come yet. With none missing, the day can be calculated.

        `keep` is for an early close, whose day is calculated again when the other families close it.
        """
        if not leads:
            return []
        absent = [lead for lead in leads if (epoch, day, lead) not in self._received]
        # Reviews come in order of date. Once a later one is here, an earlier version must have skipped this one.
        if absent and not any(key[0] == epoch and key[1] > day for key in self._received):
            return absent
        take = self._received.__getitem__ if keep else self._received.pop
        reviews = (take((epoch, day, lead))[1] for lead in leads if lead not in absent)
        self._today = {review.lead: (iter(review.outcomes), review.failure) for review in reviews}
        self._today |= {
            lead: (iter(()), f"the review of {lead} on {day} was never made: run an audit") for lead in absent
        }
        return []

    def outcome(self, group: Group, step: str, dates: ReviewDates) -> Outcome:
        outcomes, failure = self._today[group.plan.lead]
        outcome = next(outcomes, None)
        if outcome is None or outcome.step != step:
            raise Halt(failure or f"the review engine sent no {step} step for {group.plan.lead}")
        return outcome

    def forget_through(self, epoch: int, day: dt.date) -> None:
        self._received = {key: each for key, each in self._received.items() if key[:2] > (epoch, day)}

    @property
    def resume_offset(self) -> int:
        return min((offset for offset, _ in self._received.values()), default=self._next_offset)
