"""The sequences and hash chains. A reader drops a repeat; an audit does not, since no writer makes one."""

import datetime as dt
from collections.abc import Iterable, Sequence

from indexledger.audit.links import Fetch, StoredLink, ledger_links, link_of
from indexledger.audit.report import JOURNAL, LEDGER, AcceptedHold, ChainHead, Finding, HoldAcceptance, Restatement
from indexledger.eventlog.api import Record
from indexledger.eventlog.chain import Head, head_hash
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.messages import JournalEntry, Recalculation, Rows
from indexledger.v1 import journal_pb2


def first_break(links: Sequence[StoredLink]) -> tuple[int, str] | None:
    """The number of the first link that is not as it was written, and what has happened to it."""
    for due, link in enumerate(links, 1):
        if link.flaw:
            return due, link.flaw
        if 0 < link.number < due:
            same = links[link.number - 1].hash == link.hash
            if same and link.number < due - 1:
                return due, f"is preceded by a copy of {link.number}, which has been inserted"
            return link.number, f"is there twice{'' if same else ', with different contents'}: one has been inserted"
        if link.number != due:
            moved = any(later.number == due for later in links[due:])
            return due, f"is {'out of order' if moved else 'missing'}: {link.number} stands in its place"
        if due == 1 and link.previous_hash:
            return due, "is not the start of a chain: it carries the hash of one before it"
        if due > 1 and link.previous_hash != links[due - 2].hash:
            return due - 1, f"does not have the hash that {due} carries for it: one of the two has been changed"
    return None


class Journal:
    """`links` ends with the last whole submission before any break."""

    def __init__(self, records: Iterable[Record], fetch: Fetch | None = None) -> None:
        self.links = [link_of(record, in_ledger=False, fetch=fetch) for record in records]
        self.findings: list[Finding] = []
        self.submissions = 0
        self.restatements: list[Restatement] = []
        self.acceptances: list[HoldAcceptance] = []
        if broken := first_break(self.links):
            self._found(*broken)
            del self.links[broken[0] - 1 :]
        del self.links[self._whole_submissions() :]

    @property
    def head(self) -> ChainHead:
        return ChainHead(len(self.links), self.links[-1].hash.hex()) if self.links else ChainHead()

    def _found(self, position: int, what: str) -> None:
        self.findings.append(Finding(JOURNAL, f"journal entry {position} {what}", number=position))

    def _whole_submissions(self) -> int:
        done = 0
        while done < len(self.links):
            header = journal_pb2.JournalEntry.FromString(self.links[done].content).submitted
            entries = self.links[done + 1 : done + 1 + header.entries]
            kinds = [link.kind for link in entries]
            if self.links[done].kind != "submitted":
                self._found(done + 1, "belongs to no submission: it has been inserted")
                break
            if len(entries) < header.entries or "submitted" in kinds:
                if "submitted" in kinds or not self.findings:
                    there = [*kinds, "submitted"].index("submitted")
                    what = f"the submission at {done + 1} announces {header.entries} entries, and has {there}"
                    self._found(done + there + 2, f"is missing: {what}")
                break
            for link in (link for link in entries if link.kind == "recalculation"):
                self._note_restatement(link, header.approved_by)
            for link in (link for link in entries if link.kind == "rows"):
                self._note_acceptances(link, header.approved_by)
            done, self.submissions = done + 1 + len(entries), self.submissions + 1
        return done

    def _note_restatement(self, link: StoredLink, approved_by: str) -> None:
        try:
            body = decode(JournalEntry, link.content).body
        except Malformed as error:
            return self._found(link.number, f"is {error}")
        assert isinstance(body, Recalculation)
        if body.affected:
            self.restatements.append(Restatement(link.number, body.by, approved_by, body.reason, body.affected))
            if not (body.by.strip() and body.reason.strip()):
                self._found(link.number, "restates results without an author and a reason")
        return None

    def _note_acceptances(self, link: StoredLink, approved_by: str) -> None:
        """One without an author is no decision: it exempts a day that went out before the checks became stricter."""
        if not journal_pb2.JournalEntry.FromString(link.content).rows.added.acceptances:
            return None
        try:
            body = decode(JournalEntry, link.content).body
        except Malformed as error:
            return self._found(link.number, f"is {error}")
        assert isinstance(body, Rows)
        decided: dict[tuple[str, str], list[AcceptedHold]] = {}
        for each in sorted(body.added.acceptances, key=lambda each: each.date):
            if each.by:
                hold = AcceptedHold(each.date, each.check, each.id, each.observed)
                decided.setdefault((each.by, each.reason), []).append(hold)
        for (by, reason), holds in decided.items():
            self.acceptances.append(HoldAcceptance(link.number, by, approved_by, reason, tuple(holds)))
        return None


class Ledger:
    """`families` has every link as it is stored; `sound` says how many of each come before any break."""

    def __init__(self, records: Iterable[Record | StoredLink], fetch: Fetch | None = None) -> None:
        self.links = list(ledger_links(records, fetch))
        self.findings: list[Finding] = []
        self.families: dict[str, list[StoredLink]] = {}
        self.sound: dict[str, int] = {}
        for link in self.links:
            # The content names the family only if it can be trusted.
            family = link.family if link.flaw.startswith("is filed") else link.key
            self.families.setdefault(family, []).append(link)
        for family, links in self.families.items():
            broken = first_break(links)
            self.sound[family] = broken[0] - 1 if broken else len(links)
            if broken:
                self.findings.append(event_finding(family, broken[0], links[broken[0] - 1].day, broken[1]))

    def sound_links(self, family: str) -> list[StoredLink]:
        return self.families[family][: self.sound[family]]

    def finished(self) -> list[StoredLink]:
        """The sound Reached events, in the order of the log."""
        return [each for each in self.links if each.kind == "reached" and each.number <= self.sound.get(each.family, 0)]

    def heads(self) -> dict[str, ChainHead]:
        last = {link.family: link for link in self.finished()}
        return {family: ChainHead(link.number, link.hash.hex(), link.day) for family, link in sorted(last.items())}

    def head_hashes(self) -> dict[str, int]:
        """Every head hash that a reader could have seen, with the last journal position that it vouches for."""
        hashes: dict[str, int] = {}
        # Families are independent, so a copy may have them interleaved otherwise.
        for order in (self.finished(), sorted(self.finished(), key=lambda link: link.request.number)):
            heads: dict[str, Head] = {}
            position = 0
            for link in order:
                heads[link.family], position = Head(link.number, link.hash), max(position, link.request.number)
                hashes[head_hash(heads)] = position
        return hashes

    @property
    def head_hash(self) -> str:
        return head_hash({link.family: Head(link.number, link.hash) for link in self.finished()})


def event_finding(family: str, sequence: int, date: dt.date | None, what: str) -> Finding:
    return Finding(LEDGER, f"{family} ledger event {sequence} {what}", family, sequence, date)
