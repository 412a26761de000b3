"""Judges a run by what a consumer saw of the topics. It uses the protos and SHA-256, and none of the product's readers.

The product's readers drop repeated records, which would hide the very fault that is looked for here.
"""

from collections import Counter, defaultdict
from hashlib import sha256
from itertools import zip_longest

from indexledger.eventlog import topics
from indexledger.v1.chain_pb2 import Sealed
from indexledger.v1.journal_pb2 import JournalEntry
from indexledger.v1.ledger_pb2 import LedgerEvent
from indexledger.v1.public_pb2 import LevelUpdate, Notice
from indexledger.v1.submission_pb2 import Rejection
from tests.faults import garbage

_PREVIEW = "opening_preview"
OFFICIAL = ("closing", "restated", "withdrawn")


def official_series(records):
    return (record.key for record in records if LevelUpdate.FromString(record.value).status in OFFICIAL)


class Outcome:
    """`read` gives a topic's committed records, each with an offset, a key and a value."""

    def __init__(self, read):
        self.faults = []
        self.journal_head = self._heads(read(topics.JOURNAL), JournalEntry, "position").get("journal", b"").hex()
        heads = self._heads(read(topics.LEDGER), LedgerEvent, "sequence")
        self.head_hash = sha256(b"".join(heads[family] for family in sorted(heads))).hexdigest()
        self.reviews = [sha256(record.value).digest() for record in read(topics.REVIEWS)]
        self.official, self.intraday = defaultdict(list), defaultdict(list)
        for update in self._numbered(read(topics.LEVELS), LevelUpdate):
            kind = self.official if update.status in OFFICIAL else self.intraday
            kind[update.series].append((update.date, update.time, update.status, update.level))
        # A preview is sent for each opening that the calculator gets to work out, and a later one replaces it.
        told = (notice for notice in self._numbered(read(topics.NOTICES), Notice) if not notice.HasField(_PREVIEW))
        self.notices = defaultdict(list)
        for notice in told:
            notice.sequence = 0
            self.notices[notice.family].append(sha256(notice.SerializeToString()).hexdigest()[:12])
        self.rejections = [Rejection.FromString(record.value) for record in read(topics.REJECTIONS)]
        self.garbage = [
            (topic, record.offset) for topic in garbage.INPUTS for record in read(topic) if record.key == garbage.KEY
        ]

    def _heads(self, records, kind, numbered_by):
        heads, counts = {}, Counter()
        for record in records:
            content = Sealed.FromString(record.value).content
            link = kind.FromString(content)
            chain, number = getattr(link, "family", "journal"), getattr(link, numbered_by)
            if (number, link.previous_hash) != (counts[chain] + 1, heads.get(chain, b"")):
                self.faults.append(f"the {chain} chain is doubled or broken: {number} follows {counts[chain]}")
            heads[chain], counts[chain] = sha256(content).digest(), number
        return heads

    def _numbered(self, records, kind):
        last = 0
        for record in records:
            message = kind.FromString(record.value)
            if message.sequence != last + 1:
                self.faults.append(f"{kind.__name__} {message.sequence} follows {last}")
            last = message.sequence
            yield message

    def count(self, kind):
        return sum(map(len, getattr(self, kind).values()))

    def differences(self, undisturbed, rejecters=1):
        """Why this is not the same run. Each of `rejecters` calculators may reject a malformed tick."""
        found = list(self.faults)
        for name in ("journal_head", "head_hash"):
            if getattr(self, name) != getattr(undisturbed, name):
                found.append(f"{name} is {getattr(self, name)}, not {getattr(undisturbed, name)}")
        if self.reviews != undisturbed.reviews:
            found.append(f"the {len(self.reviews)} reviews are not the {len(undisturbed.reviews)} that were due")
        for kind in ("official", "intraday", "notices"):
            ours, theirs = getattr(self, kind), getattr(undisturbed, kind)
            for key in sorted({*ours, *theirs}):
                pairs = zip_longest(ours.get(key, ()), theirs.get(key, ()))
                if wrong := next((pair for pair in pairs if pair[0] != pair[1]), None):
                    found.append(f"{kind} of {key}: {wrong[0]} came where {wrong[1]} was due")
        for series, updates in self.official.items():
            dates = [date for date, _, status, _ in updates if status == "closing"]
            if dates != sorted(set(dates)):
                found.append(f"the closes of {series} are not each there once and in order")
        return found + list(self._misjudged(rejecters))

    def _misjudged(self, rejecters):
        rejected = Counter((each.topic, each.offset) for each in self.rejections if each.cause)
        for topic, offset in self.garbage:
            if not 1 <= (times := rejected.pop((topic, offset), 0)) <= (rejecters if topic == topics.TICKS else 1):
                yield f"the malformed record at {offset} of {topic} was rejected {times} times"
        for topic, offset in rejected:
            yield f"the sound record at {offset} of {topic} was rejected"
