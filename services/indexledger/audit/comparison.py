"""The stored ledger and reviews against the recalculated ones."""

from collections.abc import Sequence

from msgspec.structs import replace

from indexledger.audit.chains import Ledger, event_finding
from indexledger.audit.differences import described, how
from indexledger.audit.inspection import Inspection
from indexledger.audit.links import StoredLink, StoredRecord
from indexledger.audit.report import REVIEWS, Finding, Recalculated
from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.messages import GroupReview, LedgerEvent
from indexledger.v1 import ledger_pb2

# The calculator may commit these kinds separately from later events of the same date.
_STANDS_ALONE = ("reached", "restated")


class LedgerComparison:
    """It names the first difference in each family. `behind` says what the services have yet to write."""

    def __init__(self, stored: Inspection, ledger: Ledger, reviews: Sequence[StoredRecord], complete: bool) -> None:
        """`complete` means that the whole journal was recalculated, so any further stored event is a finding."""
        self._stored, self._complete = stored, complete
        self.findings: list[Finding] = []
        self.behind: list[str] = []
        self._agreed: list[StoredLink] = []
        for family in sorted(stored.ledger.families.keys() | ledger.families.keys()):
            self._family(family, stored.ledger.families.get(family, []), ledger.families.get(family, []))
        self._reviews(reviews, ledger)

    def recalculated(self) -> Recalculated:
        kinds = [link.kind for link in self._agreed]
        levels = sum(link.levels for link in self._agreed)
        return Recalculated(len(kinds), kinds.count("review_report"), kinds.count("adjustment"), levels)

    def _family(self, family: str, stored: Sequence[StoredLink], expected: Sequence[StoredLink]) -> None:
        sound = self._stored.ledger.sound.get(family, 0)
        for place, (link, due) in enumerate(zip(stored[: sound + 1], expected, strict=False)):
            if not self._same(link, due):
                # At a break, the chain has already said what is missing, repeated or unreadable.
                if link.hash and (place < sound or link.number == place + 1):
                    what = self._difference(stored[place : place + 2], expected[place : place + 2])
                    self.findings.append(event_finding(family, place + 1, due.day, what))
                return
            self._agreed.append(link)
        if sound < len(stored):
            return
        if len(stored) > len(expected) and self._complete:
            extra = stored[len(expected)]
            what = f"has been added: nothing in the journal calls for {_named(extra)}"
            self.findings.append(event_finding(family, extra.number, extra.day, what))
        elif len(stored) < len(expected):
            self._report_missing(family, stored[-1] if stored else None, expected[len(stored) :])

    def _same(self, link: StoredLink, due: StoredLink) -> bool:
        return link.hash == due.hash or (bool(link.hash) and self._result(link) == self._result(due))

    def _result(self, link: StoredLink) -> bytes:
        """The event without its chain fields and calculation version, which are checked separately."""
        event = ledger_pb2.LedgerEvent.FromString(link.content)
        event.sequence, event.previous_hash, event.journal_hash, event.calculation_version = 0, b"", b"", 0
        event.journal_position = event.journal_position if self._stored.tied else 0
        return event.SerializeToString()

    def _difference(self, stored: Sequence[StoredLink], expected: Sequence[StoredLink]) -> str:
        """Describe how the first events differ. The second events show whether one was inserted, removed or moved."""
        dropped = len(expected) > 1 and self._same(stored[0], expected[1])
        inserted = len(stored) > 1 and self._same(stored[1], expected[0])
        if inserted and not dropped:
            return f"has been inserted: nothing in the journal calls for {_named(stored[0])} there"
        if dropped or _named(stored[0]) != _named(expected[0]):
            verdict = "is out of order" if inserted else "is missing" if dropped else "differs"
            return f"{verdict}: the journal gives {_named(expected[0])}, and the ledger has {_named(stored[0])}"
        one, other = (decode(LedgerEvent, links[0].content) for links in (stored, expected))
        position = other.journal_position if self._stored.tied else one.journal_position
        return (
            f"differs, in {_named(expected[0])}: {how(one, replace(one, journal_position=position, body=other.body))}"
        )

    def _report_missing(self, family: str, last: StoredLink | None, missing: Sequence[StoredLink]) -> None:
        first = missing[0]
        in_mid_day = last and last.date == first.date and not {last.kind, first.kind} & set(_STANDS_ALONE)
        told = any(finding.family == family for finding in self._stored.findings)
        if self._stored.may_be_behind and not (in_mid_day or told):
            self.behind.append(f"{family} has yet to write {len(missing)} events, from {_named(first)}")
        elif self._complete:
            cut = "the ledger has been cut" if last else "the family's whole ledger has been removed"
            what = f"is missing: {cut}, and the journal gives {len(missing)} more, from {_named(first)}"
            self.findings.append(event_finding(family, first.number, first.day, what))

    def _reviews(self, expected: Sequence[StoredRecord], ledger: Ledger) -> None:
        stored = self._stored.reviews
        if not self._stored.tied:
            return
        pairs = enumerate(zip(stored, expected, strict=False))
        differing = (at for at, (one, other) in pairs if not one.is_same(other))
        place = next(differing, min(len(stored), len(expected)))
        if place == len(expected):
            if place < len(stored) and self._complete:
                self._review_finding(place, None, "has been added: nothing in the journal calls for it")
            return
        due = decode(GroupReview, expected[place].record.value)
        named = f"the review work of {due.lead} on {due.date}"
        answered = {link.family: link.request.number for link in self._stored.ledger.finished()}
        needed = {link.family for link in ledger.links if link.request.number == due.journal_position}
        if place < len(stored):
            self._review_finding(place, due, f"differs, in {named}: {_review_difference(stored[place].record, due)}")
        elif self._stored.may_be_behind and any(answered.get(each, 0) < due.journal_position for each in needed):
            self.behind.append(f"the review engine has yet to write {len(expected) - place} records, from {named}")
        else:
            self._review_finding(
                place, due, f"is missing: the journal gives {len(expected) - place} more, from {named}"
            )

    def _review_finding(self, place: int, due: GroupReview | None, what: str) -> None:
        self.findings.append(
            Finding(REVIEWS, f"review record {place + 1} {what}", "", place + 1, due.date if due else None)
        )


def _named(link: StoredLink) -> str:
    try:
        event = decode(LedgerEvent, link.content)
    except Malformed as error:
        return f"what is {error}"
    return described(event.body, event.index, event.date)


def _review_difference(stored: Record, expected: GroupReview) -> str:
    try:
        review = decode(GroupReview, stored.value)
    except Malformed as error:
        return f"it is {error}"
    if (review.lead, review.date) != (expected.lead, expected.date):
        return f"the store has that of {review.lead} on {review.date} there"
    return how(review, expected) if stored.key == expected.lead else f"it is filed under {stored.key!r}"
