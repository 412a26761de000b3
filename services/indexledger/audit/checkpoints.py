"""Checks signed checkpoints: their signatures, and that the history still has every head that they name."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from google.protobuf.message import DecodeError

from indexledger.audit.report import CHECKPOINT, Finding
from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import BrokenChain, Head, LedgerReader, follows, head_hash, unseal
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.later_topics import has_topic
from indexledger.eventlog.seal_heads import seal_hash
from indexledger.eventlog.sqlite import Damaged
from indexledger.results.checkpoints import Statement, read_record
from indexledger.results.signing_keys import PublicKey
from indexledger.v1.journal_pb2 import JournalEntry

# The history is read once for this many heads, which bounds the memory.
_HEADS_AT_A_TIME = 50_000
_LONGEST_LINE, _MOST_LINES = 4096, 10_000
_JOURNAL, _FAMILY, _SEAL = "journal", "family", "seal"


class _Chain(NamedTuple):
    kind: str
    name: str = ""

    def link(self, number: int) -> str:
        noun = {_JOURNAL: "journal entry", _FAMILY: "ledger event", _SEAL: "seal"}[self.kind]
        return f"{self.name} {noun} {number}".lstrip()


class _Origin(NamedTuple):
    """Where a checkpoint comes from: the store, or a kept `file`. Its `place` there counts from 1."""

    file: str
    place: int
    date: str = ""

    def __str__(self) -> str:
        return f"checkpoint {self.place} of {self.file or 'the store'}" + (self.date and f", for {self.date},")


def check_checkpoints(
    log: Log, public_keys: Iterable[Path] = (), kept: Iterable[Path] = ()
) -> tuple[list[Finding], list[str]]:
    """Check the store's checkpoints and those in the `kept` files. Returns the findings and the notes.

    `public_keys` are PEM files; without any, only the heads are checked. A file that cannot be read, or a key file
    without a key, raises OSError. A fault that many checkpoints share is reported once, at the first of them.
    """
    check = _Check(log, {key.id: key for key in map(PublicKey.load, public_keys)})
    for path in kept:
        for place, text in enumerate(_texts(path), 1):
            check.take_text(_Origin(str(path), place), text)
    if has_topic(log, topics.CHECKPOINTS):
        place = 0
        try:
            for place, record in enumerate(log.read(topics.CHECKPOINTS), 1):
                check.take_record(_Origin("", place), record.value)
        except Damaged as error:
            check.report(_Origin("", place + 1), "damaged", f"cannot be read: {error}")
    check.compare()
    return check.findings(), check.notes()


def _texts(path: Path) -> Iterator[str]:
    """A file may hold many checkpoints, one after another. An empty one gives an empty text, which is a finding."""
    lines: list[str] = []
    count = 0
    with path.open(encoding="ascii", errors="replace") as file:
        while len(lines) < _MOST_LINES and (line := file.readline(_LONGEST_LINE)):
            if line.strip():
                lines.append(line.rstrip("\n") + "\n")
            if line.startswith("signature "):
                yield "".join(lines)
                lines, count = [], count + 1
    if lines or not count:
        yield "".join(lines)


class _Check:
    def __init__(self, log: Log, keys: Mapping[str, PublicKey]) -> None:
        self._log, self._keys = log, keys
        # The heads that are yet to be compared with the history, each with the first checkpoint of a file to name it.
        self._heads: dict[tuple[_Chain, Head], dict[str, _Origin]] = {}
        self._first: dict[tuple[str, object], Finding] = {}
        self._repeats = Counter[tuple[str, object]]()
        self._counts = Counter[str]()
        self._latest_date = ""

    def take_record(self, origin: _Origin, value: bytes) -> None:
        try:
            checkpoint, statement = read_record(value)
        except Malformed as error:
            return self.report(origin, "format", f"cannot be read: {error}")
        if (checkpoint.date, checkpoint.key_id) != (statement.date, statement.key_id):
            self.report(origin, "fields", "gives another date or key than its signed text does")
        return self._take(origin, statement)

    def take_text(self, origin: _Origin, text: str) -> None:
        try:
            self._take(origin, Statement.parse(text))
        except Malformed as error:
            self.report(origin, "format", f"cannot be read: {error}")

    def _take(self, origin: _Origin, statement: Statement) -> None:
        """A checkpoint that is not authentic says nothing about the history, so its heads are not compared."""
        origin, key = origin._replace(date=statement.date), self._keys.get(statement.key_id)
        if self._keys and key is None:
            return self.report(origin, "key", f"names the key {statement.key_id}, which is not one of those given")
        if key and not key.has_signed(statement.signed, statement.signature):
            return self.report(origin, "signature", f"was not signed by the key {key.id}: it is forged or damaged")
        if statement.results != head_hash(statement.families):
            self.report(origin, "results", "gives a head hash that is not the hash of its families' heads")
        self._counts["kept" if origin.file else "stored"] += 1
        self._latest_date = max(self._latest_date, statement.date)
        heads = {_Chain(_JOURNAL): statement.journal}
        heads |= {_Chain(_FAMILY, name): head for name, head in statement.families.items()}
        heads |= {_Chain(_SEAL, name): head for name, head in statement.seals.items()}
        for named in heads.items():
            self._heads.setdefault(named, {}).setdefault(origin.file, origin)
        return self.compare() if len(self._heads) >= _HEADS_AT_A_TIME else None

    def compare(self) -> None:
        """The chains are read after the checkpoints, so those of a store in use have reached every true head."""
        if not self._heads:
            return
        wanted = {(chain, head.number) for chain, head in self._heads}
        hashes, ends = {}, Counter[_Chain]()
        for chain, head in _valid_links(self._log):
            ends[chain] = head.number
            if (chain, head.number) in wanted:
                hashes[chain, head.number] = head.hash
        for (chain, head), origins in self._heads.items():
            is_seal = chain.kind == _SEAL
            found = self._seal_hash(chain.name, head.number) if is_seal else hashes.get((chain, head.number))
            if found == head.hash:
                continue
            if found:
                fault = f"with the hash {head.hash.hex()}, but the store's is {found.hex()}: the history was rewritten"
            else:
                end = "" if is_seal else f" (its unbroken chain ends at {ends[chain]})"
                fault = f"which the store does not have{end}: the history was cut or damaged"
            for origin in origins.values():
                family = chain.name if chain.kind == _FAMILY else ""
                self.report(origin, chain, f"names {chain.link(head.number)} {fault}", family, head.number)
        self._heads = {}

    def _seal_hash(self, chain: str, number: int) -> bytes | None:
        with suppress(BrokenChain, Malformed, Damaged):
            return seal_hash(self._log, chain, number)
        return None

    def report(self, origin: _Origin, fault: object, words: str, family: str = "", number: int = 0) -> None:
        if (origin.file, fault) in self._first:
            self._repeats[origin.file, fault] += 1
            return
        date = None
        with suppress(ValueError):
            date = dt.date.fromisoformat(origin.date)
        self._first[origin.file, fault] = Finding(CHECKPOINT, f"{origin} {words}", family, number, date)

    def findings(self) -> list[Finding]:
        return [
            Finding(CHECKPOINT, f"{each.message} (and {more} more like it)", each.family, each.number, each.date)
            if (more := self._repeats[fault])
            else each
            for fault, each in self._first.items()
        ]

    def notes(self) -> list[str]:
        if not self._counts:
            is_expected = self._keys and not self._first
            return ["No checkpoint was checked: the store has none, and none was given."] if is_expected else []
        notes = [
            f"Checkpoints compared with the history: {self._counts['stored']} of the store and {self._counts['kept']} "
            f"kept, the latest for {self._latest_date}."
        ]
        if not self._keys:
            notes.append("Their signatures were not checked, because no public key was given with --key.")
        return notes


def _valid_links(log: Log) -> Iterator[tuple[_Chain, Head]]:
    """The links of the journal and of each family, each chain up to its first damage, which the audit reports."""
    head = Head()
    with suppress(BrokenChain, Malformed, DecodeError, Damaged):
        for record in log.read(topics.JOURNAL):
            sealed = unseal(record.value)
            entry = JournalEntry.FromString(sealed.content)
            if follows(head, entry.position, entry.previous_hash, sealed.hash, "journal entry"):
                head = Head(entry.position, sealed.hash)
                yield _Chain(_JOURNAL), head
    reader = LedgerReader()
    with suppress(Damaged):
        for record in log.read(topics.LEDGER):
            # After a damaged link the reader refuses the rest of that family, and the other families go on.
            with suppress(BrokenChain, Malformed):
                if link := reader.accept(record.value):
                    yield _Chain(_FAMILY, link.family), link.head
