"""Calculating as version 1, the conformance market still gives every event that release 0.1.0 wrote for it."""

from hashlib import sha256

import pytest

from indexledger.audit.inspection import Inspection
from indexledger.audit.replay import Scratch, replay
from indexledger.eventlog import topics
from indexledger.host.store import open_store
from indexledger.v1.chain_pb2 import Sealed
from indexledger.v1.ledger_pb2 import LedgerEvent
from tests.support.feeds import Run
from tests.support.shared import shared

# What `digest` gives for the ledger that release 0.1.0 wrote with the same options. Its head hash begins bd78583c.
RELEASED = "d3f1d2cea4fccaaf4e82a5d607b5e289e534ccf0deb42453739c36e6c594bb17"


def digest(records):
    """Of each family's events, without the hashes and positions: today's journal also has the level of the checks."""
    whole, events = sha256(), [LedgerEvent.FromString(Sealed.FromString(each.value).content) for each in records]
    for event in sorted(events, key=lambda each: (each.family, each.sequence)):
        for field in ("previous_hash", "journal_position", "journal_hash"):
            event.ClearField(field)
        whole.update(event.SerializeToString(deterministic=True))
    return whole.hexdigest()


@pytest.mark.slow
def test_version_1_gives_the_released_ledger_of_the_conformance_market(tmp_path):
    run = Run(shared("conformance") / "feed", tmp_path / "store", tmp_path / "out", "--from", "2007-10-31")
    assert run.status == 0, run.err
    assert "turnover_spike" not in {row["kind"] for row in run.rows("warnings")}
    with open_store(str(run.store)) as store:
        journal, scratch = Inspection(store.log).journal.links, Scratch()
    replay(journal, {link.number: 1 for link in journal}, scratch)
    assert digest(scratch.read(topics.LEDGER)) == RELEASED
