"""The listings and actions in the journal, which reconciliation needs. Only a store with notices reads them."""

import datetime as dt

from msgspec import Struct
from msgspec.structs import replace

from indexledger.corporate_actions.outcomes import ReferenceFacts
from indexledger.eventlog import snapshots, topics
from indexledger.eventlog.api import Log, LogError, Record
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.codec import decode
from indexledger.eventlog.messages import CloseDays, JournalEntry, Listings, Rows, Submission
from indexledger.iso.listings import KnownListings
from indexledger.iso.messages import NOTICE_PREFIX
from indexledger.methodology.model.rows import Action, Instrument, key

_PATIENCE_SECONDS = 30
_SNAPSHOT = "corporate-actions"
_SNAPSHOT_ENTRIES = 4 * snapshots.EVERY_DAYS


class _ViewSnapshot(Struct, frozen=True):
    offset: int
    position: int
    closed_through: dt.date
    ids: list[str]
    instruments: list[Instrument]
    actions: dict[str, Action]


class JournalView:
    def __init__(self, log: Log, snapshot_store: snapshots.SnapshotStore | None = None) -> None:
        self._log, self._snapshot_store = log, snapshot_store
        self._offset = self._snapshot_position = 0
        self._last_record: Record | None = None
        self._ids: list[str] = []
        self._instruments: dict[tuple[str, dt.date], Instrument] = {}
        self._actions: dict[str, Action] = {}
        self._facts: ReferenceFacts | None = None
        self.position = 0
        self.closed_through = dt.date.min

    def catch_up(self, at_least: int, at_most: int | None) -> None:
        """Read on to the end, or to `at_most`. A receipt can be seen a moment before its entries, so wait for those."""
        if not self.position:
            self._restore(at_most)
        self._read(at_most, 0)
        while self.position < at_least:
            if not self._read(at_most, _PATIENCE_SECONDS):
                raise LogError(f"a receipt names journal entry {at_least}, and the journal ends at {self.position}")

    def _restore(self, at_most: int | None) -> None:
        saved = snapshots.load(self._snapshot_store, _SNAPSHOT, _ViewSnapshot, self._log)
        if saved and (at_most is None or saved.position <= at_most):
            self._offset, self.closed_through = saved.offset, saved.closed_through
            self.position = self._snapshot_position = saved.position
            self._ids, self._actions, self._facts = saved.ids, saved.actions, None
            self._instruments = {key(row): row for row in saved.instruments}

    def save_snapshot(self) -> None:
        """Call this only after a commit, which records that the journal has been read this far."""
        if self._snapshot_store and self.position - self._snapshot_position >= _SNAPSHOT_ENTRIES:
            held = self._ids, list(self._instruments.values()), self._actions
            state = _ViewSnapshot(self._offset, self.position, self.closed_through, *held)
            snapshots.save(self._snapshot_store, _SNAPSHOT, state, [self._last_record])
            self._snapshot_position = self.position

    def facts(self) -> ReferenceFacts:
        self._facts = self._facts or self.facts_with(Submission())
        return self._facts

    def facts_with(self, submission: Submission) -> ReferenceFacts:
        """The facts as they will be if the submission is accepted. Its actions must have been checked."""
        whole = submission.request.replace
        instruments = {} if "instruments" in whole else dict(self._instruments)
        instruments |= {key(row): row for row in submission.tables.instruments}
        listings = KnownListings(instruments.values(), (*self._ids, *submission.listings))
        actions = dict(self._actions)
        if "actions" in whole:
            actions = {name: action for name, action in actions.items() if name.startswith(NOTICE_PREFIX)}
        for row in submission.tables.actions:
            actions[row.action_id] = replace(row, id=listings.id_of(row.id), other_id=listings.id_of(row.other_id))
        for name in submission.cancelled_actions:
            actions.pop(name, None)
        applied, entered = {}, dict[str, list[Action]]()
        for name, action in sorted(actions.items()):
            if name.startswith(NOTICE_PREFIX):
                applied[name] = replace(action, named_as="")
            else:
                entered.setdefault(action.id, []).append(action)
        return ReferenceFacts(listings, applied, entered)

    def _read(self, at_most: int | None, wait: float) -> bool:
        start = self._offset
        for record in self._log.read(topics.JOURNAL, start, wait):
            if at_most is not None and self.position >= at_most:
                break
            self._last_record, self._offset = record, record.offset + 1
            # Closes are most of the journal, and say nothing of use here.
            if record.key == "closes":
                self.position += 1
            else:
                self._apply(decode(JournalEntry, unseal(record.value).content))
        return self._offset > start

    def _apply(self, entry: JournalEntry) -> None:
        self.position, body = entry.position, entry.body
        if isinstance(body, CloseDays):
            self.closed_through = body.through
        elif isinstance(body, Listings):
            self._ids += body.ids
            self._facts = None
        elif isinstance(body, Rows):
            for instrument in body.withdrawn.instruments:
                self._instruments.pop(key(instrument), None)
            for action in body.withdrawn.actions:
                self._actions.pop(action.action_id, None)
            self._instruments |= {key(row): row for row in body.added.instruments}
            self._actions |= {row.action_id: row for row in body.added.actions}
            self._facts = None
