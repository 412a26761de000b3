"""Compares the ledger, with its restatements applied, with a fresh calculation on today's facts.

A replay misses a back-dated row that has no restatement, because the services never recalculate a closed day unasked.
"""

import datetime as dt
import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from indexledger.audit.chains import Ledger, event_finding
from indexledger.audit.differences import described, how
from indexledger.audit.links import StoredLink
from indexledger.audit.report import Finding, ToRestate
from indexledger.audit.stored_events import StoredEvents
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import Affected, LedgerEvent
from indexledger.eventlog.replica import JournalReplica
from indexledger.methodology.calculation.engine import Calculation
from indexledger.methodology.model import events
from indexledger.methodology.model.events import Adjustment, Body, Close, ReviewStep
from indexledger.methodology.model.versioning import version_in_force
from indexledger.methodology.review.reviewer import Reviewer
from indexledger.methodology.versions import calculating_as, corrections_since, is_known
from indexledger.projections import source
from indexledger.projections.timeline import Timeline
from indexledger.reference_data.days_to_close import last_day
from indexledger.reference_data.restatement_impact import content, events_of

# Warnings are about the inputs as they were on the day, and are never restated for their own sake.
_RESULTS = (source.DEFINED, source.ADJUSTMENT, source.CLOSE, source.REVIEW_REPORT, source.REVIEW_STEP, source.ENDED)
_Key = tuple[str, str]


class _Difference(Struct, frozen=True, order=True):
    """The first day on which an index differs. `version` is that of the stored event there, or just before."""

    date: dt.date
    family: str
    index: str
    sequence: int
    version: int
    how: str


class AsRestatedCheck:
    """`ledger` is the recalculated one. It agrees with `stored`, and goes further if the services are behind."""

    def __init__(self, journal: Sequence[StoredLink], ledger: Ledger, stored: Ledger) -> None:
        self.findings: list[Finding] = []
        self.to_restate: ToRestate | None = None
        self._journal, self._stored = journal, stored
        versions = {link.version for link in stored.links if is_known(link.version)} | {events.CALCULATION_VERSION}
        requests = [link.number for link in journal if link.kind == "close_days"]
        if not requests or (requests == [len(journal)] and not corrections_since(min(versions))):
            return  # The replay was itself a fresh calculation on today's facts.
        self._closed = {family: head.through for family, head in ledger.heads().items()}
        self._days = _standing_days(ledger)
        self._judge(versions)

    def _judge(self, versions: set[int]) -> None:
        differences = self._differences()
        # What an old version wrote must be exactly what that version makes of today's facts.
        unexplained = []
        for version in sorted(filter(corrections_since, versions)) if differences else ():
            with calculating_as(version):
                unexplained += self._differences(written_by=version)
        old = [each for each in differences if corrections_since(each.version)]
        # A later result that differs may only follow from an earlier one that is to be corrected.
        unexplained += [each for each in differences if not old or each.date < min(old).date]
        for family in sorted({each.family for each in unexplained}):
            first = min(each for each in unexplained if each.family == family)
            why = "the journal changes a closed day, and no restatement covers it"
            what = f"stands, but today's facts give another result, so {why}: {first.how}"
            self.findings.append(event_finding(family, first.sequence, first.date, what))
        if old and not unexplained:
            names = self._corrections({each.version for each in old})
            affected = (Affected(each.family, each.index, each.date) for each in sorted(differences))
            self.to_restate = ToRestate(names, tuple(affected))

    def _corrections(self, versions: set[int]) -> tuple[str, ...]:
        """Those that change a stored result by themselves, or all of them if they only do so together."""
        names = corrections_since(min(versions))
        if len(names) == 1:
            return names
        return tuple(name for name in names if any(self._is_changed_by(name, each) for each in versions)) or names

    def _is_changed_by(self, correction: str, version: int) -> bool:
        with calculating_as(version, corrected=correction):
            return bool(self._differences(written_by=version))

    def _differences(self, written_by: int | None = None) -> list[_Difference]:
        found: dict[_Key, _Difference] = {}
        last: dict[str, int] = defaultdict(lambda: 1)
        for day, fresh in self._fresh_days():
            standing: dict[_Key, list[StoredLink]] = {}
            for link in self._days.get(day, ()):
                standing.setdefault((link.family, link.index), []).append(link)
            for key in sorted((standing.keys() | fresh.keys()) - found.keys()):
                (family, index), entries = key, standing.get(key, [])
                # A family that has stopped has published nothing for the days after.
                if not entries and day > (self._closed.get(family) or dt.date.min):
                    continue
                last[family] = entries[0].number if entries else last[family]
                bodies = [decode(LedgerEvent, entry.content).body for entry in entries]
                due, version = fresh.get(key, []), self._version(family, last[family])
                if written_by not in (None, version):
                    continue
                if version != version_in_force():
                    bodies, due = _without_signatures(bodies), _without_signatures(due)
                if bodies != due and content(bodies) != content(due):
                    place, words = _first_difference(content(bodies), content(due), index, day)
                    sequence = entries[min(place, len(entries) - 1)].number if entries else last[family]
                    found[key] = _Difference(day, family, index, sequence, version, words)
        gc.collect()  # The next version's facts then take the room of these.
        return list(found.values())

    def _fresh_days(self) -> Iterator[tuple[dt.date, dict[_Key, list[Body]]]]:
        # Facts keep what rules have derived from them, so each version reads the journal for itself.
        journal = JournalReplica()
        for link in self._journal:
            journal.take(link.record)
        calculation, through = Calculation(journal.facts, Reviewer()), last_day(journal.progress.closed)
        days = sorted(self._days, reverse=True)
        while days or calculation.next_day <= through:
            day = min([*days[-1:], calculation.next_day])
            if days and days[-1] == day:
                days.pop()
            yield day, events_of(calculation, day, through)

    def _version(self, family: str, sequence: int) -> int:
        links = self._stored.families.get(family, [])
        return links[sequence - 1].version if sequence <= len(links) else events.CALCULATION_VERSION


def _standing_days(ledger: Ledger) -> dict[dt.date, list[StoredLink]]:
    """The events that stand, chosen by the same timeline that answers queries."""
    events = StoredEvents(ledger.links, places_only=True)
    days: dict[dt.date, list[StoredLink]] = defaultdict(list)
    for family, head in events.heads.items():
        timeline, links = Timeline(events, family, head.number), ledger.families[family]
        for index in ("", *(code for owner, code in events.indices() if owner == family)):
            for entry in sorted(entry for kind in _RESULTS for entry in timeline.entries(index, kind)):
                days[dt.date.fromisoformat(entry.date)].append(links[entry.sequence - 1])
    return days


def _without_signatures(bodies: list[Body]) -> list[Body]:
    """A decision's reference is a sentence that names its author, and another version may word it otherwise."""
    unsigned: list[Body] = []
    for body in bodies:
        if isinstance(body, Adjustment | Close | ReviewStep):
            causes = (replace(each, reference="") if each.kind == "decision" else each for each in body.causes)
            body = replace(body, causes=tuple(causes))
        unsigned.append(body)
    return unsigned


def _first_difference(standing: list[Body], fresh: list[Body], index: str, day: dt.date) -> tuple[int, str]:
    for place, (one, other) in enumerate(zip(standing, fresh, strict=False)):
        if one != other:
            names = described(one, index, day), described(other, index, day)
            return place, f"in {names[0]}, {how(one, other)}" if names[0] == names[1] else f"{names[1]} is lacking"
    place = min(len(standing), len(fresh))
    if len(standing) > place:
        return place, f"{described(standing[place], index, day)} should not be there"
    return place, f"{described(fresh[place], index, day)} is lacking"
