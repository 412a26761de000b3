"""Helpers for the tests of seals: sealing without a wait, and forgers."""

from hashlib import sha256
from unittest.mock import patch

import pytest
from msgspec.structs import replace

from indexledger.calculator.live import sealer
from indexledger.calculator.live.packing import pack, unpack
from indexledger.calculator.live.sealed_ranges import sealed_ranges
from indexledger.eventlog import topics
from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.messages import Sealed
from indexledger.eventlog.seals import Seal


def sealing_at_once():
    return patch.multiple(sealer, EVERY_SECONDS=0, is_on_kafka=lambda log: False)


@pytest.fixture
def eager_seals():
    with sealing_at_once():
        yield


def seals_of(log, topic=topics.SESSION_SEALS):
    return [decode(Seal, decode(Sealed, record.value).content) for record in log.read(topic)]


def holds_each_record_once(log):
    (sealed,) = sealed_ranges(log, pytest.fail)
    for topic, records in ((topics.TICKS, sealed.ticks()), (topics.INTRADAY, sealed.intraday())):
        assert [(each.offset, each.value) for each in records] == [
            (each.offset, each.value) for each in log.read(topic)
        ]
    return True


def forged_seals(records, topic, change, rehash=True):
    """The values of the session seals, with `change(value)` in the place of each sealed record. None removes it."""
    previous = b""
    for record in records:
        sealed = decode(Sealed, record.value)
        seal = decode(Seal, sealed.content)
        if seal.body.topic == topic:
            kept = [each._replace(value=new) for each in unpack(seal.body) if (new := change(each.value)) is not None]
            size, data = pack(kept)
            seal = replace(seal, body=replace(seal.body, count=len(kept), size=size, data=data))
        content = encode(replace(seal, previous_hash=previous))
        previous = sha256(content).digest() if rehash else sealed.hash
        yield encode(replace(sealed, content=content, hash=previous))
