"""The checkpoint of what one `indexledger run` has closed."""

import time
from pathlib import Path

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log, Outgoing
from indexledger.eventlog.chain import LedgerLink
from indexledger.projections.level_topic import publisher_position
from indexledger.projections.source import REACHED
from indexledger.results.checkpoints import newest_first, position_at
from indexledger.v1.publisher_pb2 import FamilyPosition

_PUBLISHER_SECONDS = 30


class RunCheckpoint:
    """An embedded store has no publisher, so the run signs, if it has a `key_file`. On Kafka the publisher signs."""

    def __init__(self, key_file: Path | None) -> None:
        self._families: dict[str, FamilyPosition] = {}
        self._key, self.signs = None, key_file is not None
        if key_file:
            # A run without a key need not wait for the library to load.
            from indexledger.results.signing_keys import SigningKey

            self._key = SigningKey.load(key_file)

    def take_link(self, link: LedgerLink, _is_new: bool) -> None:
        if link.kind == REACHED and link.head.number > self._families.get(link.family, FamilyPosition()).sequence:
            self._families[link.family] = position_at(link)

    def sign(self, log: Log) -> None:
        if self._key and self._families:
            from indexledger.results.checkpoint_signer import CheckpointSigner

            if checkpoint := CheckpointSigner(log, self._key).checkpoint(self._families):
                log.send([Outgoing(topics.CHECKPOINTS, checkpoint.date, checkpoint.SerializeToString())])

    def text(self, log: Log) -> str | None:
        """It is empty if nothing signs this store, and None if these closes lack the checkpoint that others have."""
        if not self._families:
            return ""
        is_coming = publisher_position(log).signs
        give_up = time.monotonic() + _PUBLISHER_SECONDS
        while True:
            end = log.end(topics.CHECKPOINTS) if is_coming else 0
            last = next(newest_first(log), None)
            if last and last[1].covers(self._families):
                return last[0].text
            if not is_coming or time.monotonic() >= give_up:
                return None if last or is_coming else ""
            next(log.read(topics.CHECKPOINTS, end, wait=0.5), None)
