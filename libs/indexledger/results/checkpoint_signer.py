"""Signs and numbers the checkpoints of one log."""

from collections.abc import Mapping

from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import Head
from indexledger.eventlog.seal_heads import latest_seal_heads
from indexledger.results.checkpoints import newest_first, sign
from indexledger.results.signing_keys import SigningKey
from indexledger.v1.public_pb2 import Checkpoint
from indexledger.v1.publisher_pb2 import FamilyPosition


class CheckpointSigner:
    """It carries on from the log's last checkpoint, so an imported history is not signed a second time."""

    def __init__(self, log: Log, key: SigningKey) -> None:
        self._log, self._key = log, key
        last = next(newest_first(log), None)
        self._sequence = last[0].sequence if last else 0
        self._at_start = last[1] if last else None
        self._seals: Mapping[str, Head] | None = None

    def checkpoint(self, families: Mapping[str, FamilyPosition]) -> Checkpoint | None:
        """The next record for the log, or None if it has a checkpoint of these closes already."""
        if self._at_start and self._at_start.covers(families):
            return None
        if self._seals is None:
            self._seals = latest_seal_heads(self._log)
        checkpoint = sign(self._key, families, self._seals)
        checkpoint.sequence = self._sequence = self._sequence + 1
        return checkpoint

    def forget_seals(self) -> None:
        """Call this after reading the ledger. The closes of one read share one look-up of the seal chains."""
        self._seals = None
